package property

import (
	"context"
	"fmt"
	"go/format"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/gen"
	"mercurius/internal/logic"
	"mercurius/internal/presburger"
	"mercurius/internal/syntax"
)

const (
	generated = "generated and verified"
	declined  = "refused by gen"

	commissionsPerModule = 200
	commissionsRun       = 8 // of each module
)

// A commission is a protocol with no race and no deadlock, for which a package is wanted.
type commission struct {
	number int
	source string
	input  gen.Input

	draft     gen.Draft
	objection []diag.Finding // to the first draft
}

func (c *commission) name() string { return fmt.Sprint("case", c.number) }

// verifiedProtocol returns the text of a case if check accepts it, and else "".
func verifiedProtocol(t testing.TB, number int, solver logic.Solver) string {
	if source := anyProtocol(diceFor(number)).String(); classOf(parse(t, source).check(topName, solver)) == verified {
		return source
	}
	return ""
}

// TestGenIsAccepted: for a protocol that check accepts, gen has a draft that verify accepts.
func TestGenIsAccepted(t *testing.T) {
	c := newTally(t)
	generateAll(c, *programs/12, verifiedProtocol)
	// A small sample may have one refusal.
	if refused := c.counts[declined]; refused > 1+c.cases/100 {
		t.Errorf("gen refuses %d of %d protocols", refused, c.cases)
	}
}

// generateAll holds gen to its promises for some protocols. supply returns "" for a case that it has none for.
func generateAll(c *tally, count int, supply func(t testing.TB, number int, solver logic.Solver) string) {
	solver := presburger.New()
	for number := 0; c.cases < count; {
		var batch []*commission
		for ; len(batch) < commissionsPerModule && c.cases < count; number++ {
			if source := supply(c, number, solver); source != "" {
				f, one := parse(c, source), &commission{number: number, source: source}
				one.input = gen.Input{Files: []*syntax.File{{Decls: f.decls}}, Protocol: f.library.Resolve(topName), Package: one.name(), Solver: solver}
				batch, c.cases = append(batch, one), c.cases+1
			}
		}
		module := c.TempDir()
		write(c, filepath.Join(module, "go.mod"), "module drafts\n\ngo 1.25\n")
		var accepted []*commission
		for attempt := 0; len(batch) > 0; attempt++ {
			var proved []*commission
			proved, batch = tryDrafts(c, module, batch, attempt)
			accepted = append(accepted, proved...)
		}
		vetAndRun(c, module, accepted[:min(len(accepted), commissionsRun)])
	}
}

// nthDraft returns a draft, or nil if there are not so many.
func nthDraft(in gen.Input, n int) (gen.Draft, *diag.Finding) {
	for draft, refusal := range gen.Drafts(in) {
		if n--; n < 0 {
			return draft, refusal
		}
	}
	return nil, nil
}

// tryDrafts verifies one draft of each commission, as the command does but with one run of the go command for all.
func tryDrafts(c *tally, module string, batch []*commission, attempt int) (accepted, rejected []*commission) {
	root, tried := filepath.Join(module, fmt.Sprint("attempt", attempt)), []*commission(nil)
	for _, one := range batch {
		draft, refusal := nthDraft(one.input, attempt)
		if refusal != nil {
			one.objection = []diag.Finding{*refusal}
		}
		if draft == nil {
			c.count(declined)
			c.Logf("case %d is refused: %s: %s\n%s", one.number, one.objection[0].Kind, one.objection[0].Message, one.source)
			continue
		}
		one.draft, tried = draft, append(tried, one)
		if formatted, err := format.Source([]byte(draft[0].Text)); err != nil || string(formatted) != draft[0].Text {
			c.disagree(one.number, one.source+draft[0].Text, "gofmt changes a draft")
		}
		for _, file := range draft {
			write(c, filepath.Join(root, one.name(), file.Name), file.Text)
		}
	}
	if tried == nil {
		return nil, nil
	}
	newSolver := func() logic.Solver { return presburger.New() }
	report := driver.Verify([]string{root + "/..."}, driver.Options{Solver: newSolver(), NewSolver: newSolver})
	folder := func(pos diag.Pos) string { return filepath.Base(filepath.Dir(pos.Filename())) }
	findings, proved := map[string][]diag.Finding{}, map[string]bool{}
	for _, f := range report.Findings {
		findings[folder(f.Pos)] = append(findings[folder(f.Pos)], f)
	}
	for _, claim := range report.Verified {
		proved[folder(claim.Pos)] = true
	}
	for _, one := range tried {
		switch against := findings[one.name()]; {
		case against == nil && proved[one.name()]:
			if c.count(generated); attempt > 0 {
				c.count("accepted in a later draft")
			}
			accepted = append(accepted, one)
		case against == nil || diag.VerdictOf(against) == diag.Error:
			c.disagree(one.number, one.source+one.draft[0].Text, "a draft does not compile", against...)
		default:
			if rejected = append(rejected, one); attempt == 0 {
				one.objection = against
			}
		}
	}
	return accepted, rejected
}

// vetAndRun passes packages through go vet, and runs those whose protocols have an end.
func vetAndRun(c *tally, module string, sample []*commission) {
	var imports, calls strings.Builder
	for _, one := range sample {
		write(c, filepath.Join(module, "sample", one.name(), one.draft[0].Name), one.draft[0].Text)
		if one.input.Protocol.Body.Ends() {
			fmt.Fprintf(&imports, "import %q\n", "drafts/sample/"+one.name())
			fmt.Fprintf(&calls, "println(%d)\nfor range 20 { %s.Run() }\n", one.number, one.name())
			c.count("compiled and run")
		}
	}
	write(c, filepath.Join(module, "sample", "main.go"), fmt.Sprintf("package main\n%sfunc main() {\n%s}\n", &imports, &calls))
	ctx, cancel := context.WithTimeout(c.Context(), 2*time.Minute)
	defer cancel()
	for _, args := range [][]string{{"go", "vet", "./sample/..."}, {"go", "build", "-o", "sample.exe", "./sample"}, {filepath.Join(module, "sample.exe")}} {
		var complaints strings.Builder
		command := exec.CommandContext(ctx, args[0], args[1:]...)
		if command.Dir, command.Stderr = module, &complaints; command.Run() != nil {
			c.Errorf("%v fails:\n%s", args, &complaints)
			return
		}
	}
}
