package driver

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/entail"
	"mercurius/internal/fix"
	"mercurius/internal/protocol"
	"mercurius/internal/verify"
)

// A verifier proves the parts of one program.
type verifier struct {
	program  *core.Program
	theory   *entail.Theory
	followed map[*core.Func]bool // the functions that it has executed
}

func (o Options) newVerifier(program *core.Program) *verifier {
	return &verifier{program, entail.NewTheory(program.Formulas, o.Solver), map[*core.Func]bool{}}
}

func (v *verifier) report(result verify.Result, claim diag.Claim) diag.Report {
	if maps.Copy(v.followed, result.Followed); len(result.Findings) > 0 {
		return diag.Report{Findings: result.Findings}
	}
	return diag.Report{Verified: []diag.Claim{claim}}
}

func (v *verifier) entries(entries []*core.Func) (report diag.Report) {
	for _, entry := range entries {
		result := verify.Entry(v.program, entry, v.theory)
		v.advise(entry, result)
		report.Add(v.report(result, claim(entry)))
	}
	return report
}

// advise adds other repairs to the races of a session. A capacity is tried on the program too.
func (v *verifier) advise(entry *core.Func, result verify.Result) {
	tried := map[string][]diag.Finding{}
	confirms := func(capacities []protocol.Capacity, race diag.Finding) bool {
		key := fmt.Sprint(capacities)
		if _, done := tried[key]; !done {
			tried[key] = verify.Resized(v.program, entry, v.theory, capacities).Findings
		}
		return !slices.ContainsFunc(tried[key], func(f diag.Finding) bool {
			return f.Kind != diag.Race || f.Guard == race.Guard || !slices.ContainsFunc(result.Findings, func(old diag.Finding) bool { return old.Guard == f.Guard })
		})
	}
	(&fix.Adviser{Protocol: entry.Protocol, Capacities: result.Capacities, Solver: v.theory.Solver, Confirms: confirms}).Advise(result.Findings)
}

func claim(entry *core.Func) diag.Claim {
	if entry.Protocol == nil {
		return diag.Claim{Pos: entry.Pos, Text: entry.Name + " runs to its end, and its assertions hold"}
	}
	text := fmt.Sprintf("%s follows %s, with no race, deadlock or leak", entry.Name, entry.Protocol.Name)
	if entry.Partial {
		var names []string
		for instr := range entry.Instrs {
			if instr.Op == core.OpGo {
				names = append(names, instr.Args[0].Func.Name)
			}
		}
		text = fmt.Sprintf("%s is followed by %s, checked alone", entry.Protocol.Name, strings.Join(names, ", "))
	}
	return diag.Claim{Pos: entry.Pos, Text: text}
}

// withContracts adds the proof of each contract to the report on the sessions. With any
// finding nothing then counts as verified, since the proofs rely on one another.
func (v *verifier) withContracts(report diag.Report) diag.Report {
	reached, hasContract := maps.Clone(v.followed), false
	for _, f := range slices.Clone(v.program.Funcs) {
		if hasContract = hasContract || f.Contract != nil; f.Contract == nil || slices.Contains(v.program.Entries, f) {
			continue
		}
		// One that only its calls prove has no claim of its own.
		if result := verify.Contract(v.program, f, reached[f], v.theory); result.Followed != nil {
			report.Add(v.report(result, diag.Claim{Pos: f.Pos, Text: f.Name + " keeps its contract"}))
		}
	}
	if len(report.Findings) > 0 && hasContract {
		report.Verified = nil
	}
	return report
}

func (v *verifier) entailments(explain bool) (report diag.Report) {
	for _, e := range v.program.Entailments {
		residues, failure := v.theory.Decide(e)
		if failure != nil {
			report.Findings = append(report.Findings, *failure)
			continue
		}
		if report.Verified = append(report.Verified, diag.Claim{Pos: e.Pos, Text: e.Text}); explain {
			report.Entailments = append(report.Entailments, diag.Entailment{Pos: e.Pos, Text: e.Text, Residues: residues})
		}
	}
	return report
}
