package order

import (
	"math"
	"strings"
	"testing"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// A program is held only to the guards that Unproved lists, so a list with a gap could hide a race.
func TestUnprovedListsAllOrIsUndecided(t *testing.T) {
	for _, branches := range []int{3, int(math.Sqrt(mostFailures)) + 1} {
		choice := func(sender string) string {
			branch := "{ " + sender + " -> C : c(int); }"
			return "choice " + strings.Repeat(branch+" or ", branches-1) + branch
		}
		file, findings := syntax.Parse(&diag.File{Text: "protocol P(role A, B, C; chan c) {" + choice("A") + "\n" + choice("B") + "}"})
		if len(findings) > 0 {
			t.Fatal(findings)
		}
		types, _ := datatype.Declare(file.Decls)
		p := protocol.NewLibrary(file.Decls, types).Resolve("P")
		open, undecided := Unproved(p, p.Capacities())
		if all := branches * branches; len(open) != all && (undecided == nil || all < mostFailures) {
			t.Errorf("%d of %d guards are listed, and the finding is %v", len(open), all, undecided)
		}
	}
}
