package property

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/golang"
	"mercurius/internal/logic"
	"mercurius/internal/machine"
	"mercurius/internal/presburger"
	"mercurius/internal/protocol"
	"mercurius/internal/prove/abstract"
	"mercurius/internal/verify"
)

// Each input is tried at each call, so the machine takes every path of a program.
var (
	everyInput    = machine.Inputs{Later: []int{0, 1}}
	programLimits = machine.Limits{States: 20_000, Lead: 3}
)

// A specimen is a generated program.
type specimen struct {
	*plan
	number    int
	protocols string
	source    string
	mutations []string
}

// A breeder makes specimens from one case number after another.
type breeder struct {
	*tally
	solver logic.Solver
	inGo   bool
	next   int
}

func (b *breeder) specimen() specimen {
	d := diceFor(b.next)
	s := specimen{number: b.next}
	b.next++
	// These are fixed first, so that their shares do not depend on how many drafts fail.
	wanted := recipe{name: fmt.Sprint(topName, s.number), size: 2 + d.IntN(7), repeats: d.chance(35), modern: d.chance(50), tame: true}
	needsSignal := d.chance(60)
	for s.plan == nil || needsSignal && len(s.signals) == 0 || wanted.repeats && len(s.Loops) == 0 {
		s.protocols = generateProtocol(d, wanted).String()
		f, mutex := parse(b, s.protocols), ""
		s.plan, s.mutations = nil, nil
		// A mutex around the arms of an any may or may not mend a race.
		class := classOf(f.check(wanted.name, b.solver))
		if b.inGo && strings.Contains(s.protocols, "any {") && d.chance(30) {
			mutex, s.mutations = pick(d, mutexes), []string{"arms under a mutex"}
		}
		if class == verified || class == diag.Race && mutex != "" {
			s.plan = planFor(d, f.library.Expand(wanted.name), b.inGo, mutex)
		}
	}
	for range pick(d, []int{0, 0, 1, 1, 1, 1, 2}) {
		s.mutations = append(s.mutations, s.mutate(d, b.inGo))
	}
	if b.inGo {
		s.source = s.plan.inGo(d.IntN(2 * len(s.roles)))
	} else {
		s.source = s.inCore()
	}
	return s
}

// judge verifies and runs a specimen, and reports whether it was accepted.
func (b *breeder) judge(s specimen, program *core.Program, entry *core.Func, runs *machine.Machine) bool {
	b.cases++
	protocol.WellFormed(entry.Protocol, protocol.Rules{Solver: b.solver, Made: true}) // notes where its roles listen
	findings := verify.Entry(program, entry, entail.NewTheory(program.Formulas, b.solver)).Findings
	result := runs.Explore(programLimits)
	accepted, breaks := len(findings) == 0, result.Finding != nil && result.Finding.Kind != diag.Unsupported
	disagree := func(complaint string, findings ...diag.Finding) {
		b.disagree(s.number, fmt.Sprintf("// mutations: %v\n%s%s", s.mutations, s.protocols, s.source), complaint, findings...)
	}
	if len(s.Loops) > 0 {
		b.count("repeats")
	}
	for form, text := range map[string]string{"any": "any {", "select": "select {", "a mutex": "Lock()", "a Once": ".Do("} {
		if strings.Contains(s.protocols+s.source, text) && accepted {
			b.count("accepted with " + form)
		} else if strings.Contains(s.protocols+s.source, text) && breaks {
			b.count("broken with " + form)
		}
	}
	switch {
	case breaks && accepted:
		disagree("verify accepts what the machine breaks", *result.Finding)
	case breaks && s.mutations == nil:
		disagree("the machine breaks an unmutated program", *result.Finding)
	case !accepted && s.mutations == nil:
		disagree("verify gives "+string(findings[0].Kind)+" for an unmutated program", findings...)
	case breaks:
		b.count("broken")
	case result.Partial:
		b.count(bounded)
	case !accepted:
		b.count("refused, though the machine cannot break it")
	case s.mutations == nil:
		b.count("accepted")
	default:
		b.count("accepted after a mutation")
	}
	return accepted
}

func (b *breeder) demandShares() {
	b.share("accepted", 15, 50)
	b.share("accepted after a mutation", 3, 40)
	b.share("broken", 30, 70)
	b.share("repeats", 20, 50)
	b.share(bounded, 0, 6)
}

// TestVerifyIsSoundForCore: the machine cannot break what verify accepts, and verify
// accepts a program that has not been mutated.
func TestVerifyIsSoundForCore(t *testing.T) {
	b := &breeder{tally: newTally(t), solver: presburger.New()}
	for b.cases < *programs/2 {
		s := b.specimen()
		f := parse(t, s.protocols+s.source)
		program, findings := core.Lower(f.decls, f.types, f.library)
		if program == nil {
			t.Fatalf("the generator wrote a bad program: %v\n%s%s", findings, s.protocols, s.source)
		}
		b.judge(s, program, program.Entries[0], machine.ForProgram(program, nil, program.Entries[0], everyInput, b.solver))
	}
	b.demandShares()
}

// Starting the go command costs more than a program does, so programs share packages and modules.
const (
	programsPerPackage = 50
	packagesPerModule  = 10
)

// TestVerifyIsSoundForGo is the same for Go. It also compiles and runs the accepted
// programs of one package in each module.
func TestVerifyIsSoundForGo(t *testing.T) {
	b := &breeder{tally: newTally(t), solver: presburger.New(), inGo: true}
	for b.next < *programs/2 {
		module := t.TempDir()
		write(t, filepath.Join(module, "go.mod"), "module specimens\n\ngo 1.26.0\n")
		batches := map[string][]specimen{}
		for i := 0; i < packagesPerModule*programsPerPackage && b.next < *programs/2; i++ {
			s, name := b.specimen(), fmt.Sprint("batch", i/programsPerPackage)
			if batches[name] = append(batches[name], s); len(batches[name]) == 1 {
				write(t, filepath.Join(module, name, "types.go"), goPrelude)
				write(t, filepath.Join(module, name, "main.go"), "package main\n\nfunc main() {}\n")
			}
			write(t, filepath.Join(module, name, s.Name+".go"), s.source)
		}
		pkgs, findings := golang.Load([]string{module + "/..."}, golang.Config{ForRunning: true})
		if len(findings) > 0 {
			t.Fatalf("the generator wrote a bad program: %s: %s\n%s", findings[0].Pos, findings[0].Message, findings[0].Pos.File.Text)
		}
		for i, pkg := range pkgs {
			if accepted := b.judgePackage(pkg, batches[filepath.Base(pkg.Dir)]); i == 0 {
				b.runForReal(pkg.Dir, accepted)
			}
		}
	}
	b.demandShares()
	b.share("compiled and run", 1, 100)
	for _, form := range []string{"any", "select", "a mutex", "a Once"} {
		b.share("accepted with "+form, 0.5, 100)
		b.share("broken with "+form, 0.5, 100)
	}
}

func (b *breeder) judgePackage(pkg *golang.Package, batch []specimen) (accepted []specimen) {
	var protocols strings.Builder
	for _, s := range batch {
		protocols.WriteString(s.protocols)
	}
	unit, findings := golang.Lower(pkg, parse(b, protocols.String()).decls, abstract.Func)
	if unit == nil {
		b.Fatalf("the generator wrote a bad program: %s: %s", findings[0].Pos, findings[0].Message)
	}
	// The machine runs the program as it is lowered, so it also judges what the prover abstracts.
	faithful, _ := golang.Lower(pkg, parse(b, protocols.String()).decls, nil)
	for i, entry := range unit.Program.Entries {
		runs := machine.ForProgram(faithful.Program, faithful.Initialiser(), faithful.Program.Entries[i], everyInput, b.solver)
		protocol.WellFormed(faithful.Program.Entries[i].Protocol, protocol.Rules{Solver: b.solver, Made: true})
		s := batch[slices.IndexFunc(batch, func(s specimen) bool { return s.Name == entry.Name })]
		if b.judge(s, unit.Program, entry, runs) {
			accepted = append(accepted, s)
		}
	}
	return accepted
}

// runForReal runs each program that always ends some times over, on Go's own scheduler.
func (b *breeder) runForReal(dir string, specimens []specimen) {
	var main page
	main.line("package main\n\nfunc main() {")
	for _, s := range specimens {
		// A mutation can keep a loop from ending, which is no fault.
		isEndless := func(l *protocol.Loop) bool { return s.mutations != nil || !protocol.Sequence{l}.Ends() }
		if !slices.ContainsFunc(s.Loops, isEndless) {
			main.line("println(%d)\nfor range 20 { %s() }", s.number, s.Name)
			b.count("compiled and run")
		}
	}
	main.line("}")
	write(b, filepath.Join(dir, "main.go"), main.String())
	ctx, cancel := context.WithTimeout(b.Context(), 2*time.Minute)
	defer cancel()
	binary := filepath.Join(b.TempDir(), "specimens.exe")
	build := exec.CommandContext(ctx, "go", "build", "-o", binary)
	build.Dir = dir
	if output, err := build.CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, output)
	}
	if output, err := exec.CommandContext(ctx, binary).CombinedOutput(); err != nil {
		// The last number that was printed is that of the program which failed.
		for _, s := range slices.Backward(specimens) {
			if slices.Contains(strings.Split(string(output), "\n"), fmt.Sprint(s.number)) {
				b.disagree(s.number, fmt.Sprintf("%s%s%v\n%s", s.protocols, s.source, err, output), "an accepted program fails when it is run")
				return
			}
		}
		b.Fatalf("%v\n%s", err, output)
	}
}

func write(t testing.TB, path, text string) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}
