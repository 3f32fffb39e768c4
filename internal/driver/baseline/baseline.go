// Package baseline keeps a list of accepted findings in a file, so that a scan reports only new ones.
package baseline

import (
	"cmp"
	"slices"
	"strings"

	"mercurius/internal/diag"
)

// A Baseline lists accepted findings. Each record accepts one.
type Baseline struct{ records []record }

// A record describes a finding with no line number and no path of the checkout.
type record struct {
	Kind     diag.Kind `json:"kind"`
	File     string    `json:"file"`     // the module's path, and the file's below it
	Function string    `json:"function"` // as in "Pool.Close"; empty outside a function
	Code     string    `json:"code"`     // the finding's line, without comments

	// Context is a hash of the code around the line. It only tells equal lines of one function apart.
	Context string `json:"context"`
}

// exact returns r in a form that reformatting does not change.
func (r record) exact() record {
	r.Code = withoutSpace(r.Code)
	return r
}

// loose is exact for a finding whose surroundings may have been edited.
func (r record) loose() record {
	r.Context = ""
	return r.exact()
}

func withoutSpace(code string) string { return strings.Join(strings.Fields(code), "") }

// Of returns the baseline that accepts some findings, if they are faults of a run.
func Of(findings []diag.Finding) *Baseline {
	b := &Baseline{records: []record{}}
	known := sources{}
	for _, f := range findings {
		if f.Kind.IsRunFault() {
			b.records = append(b.records, known.describe(f))
		}
	}
	// Moving code about should not reorder the file.
	slices.SortFunc(b.records, func(x, y record) int {
		return cmp.Or(cmp.Compare(x.File, y.File), cmp.Compare(x.Function, y.Function),
			cmp.Compare(x.Code, y.Code), cmp.Compare(x.Kind, y.Kind), cmp.Compare(x.Context, y.Context))
	})
	return b
}

// Apply moves the findings that b accepts to the report's suppressed ones. Those whose
// context is unchanged match first, so that of two equal lines the new one is reported.
func (b *Baseline) Apply(report *diag.Report) {
	known := sources{}
	spare := b.records
	for _, form := range []func(record) record{record.exact, record.loose} {
		counts := map[record]int{}
		for _, r := range spare {
			counts[form(r)]++
		}
		var kept []diag.Finding
		for _, f := range report.Findings {
			r := form(known.describe(f))
			if counts[r] == 0 {
				kept = append(kept, f)
				continue
			}
			counts[r]--
			report.Survey.Suppressed = append(report.Survey.Suppressed, diag.Suppressed{Finding: f, By: diag.ByBaseline})
		}
		report.Findings = kept
		spare = repeated(counts)
	}
	report.Survey.SortSuppressed()
}

// repeated returns each record as often as it is counted.
func repeated(counts map[record]int) (records []record) {
	for r, n := range counts {
		records = append(records, slices.Repeat([]record{r}, n)...)
	}
	return records
}
