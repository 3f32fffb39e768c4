package golang

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// A helper is an imported package whose source is followed. Its directives are
// proved when it is verified itself. From another package they count only where
// that package's code leads to them.

// withHelpers returns p, and then its helpers.
func (p *Package) withHelpers() []*Package { return append([]*Package{p}, p.helpers...) }

// followed returns the source of pkg if it is p or one of its helpers, and else nil.
func (p *Package) followed(pkg *types.Package) *Package {
	if pkg == p.Types {
		return p
	} else if i := slices.IndexFunc(p.helpers, func(helper *Package) bool { return helper.Types == pkg }); i >= 0 {
		return p.helpers[i]
	}
	return nil
}

// importOf returns the path of the helper whose source has fn, or "".
func (u *Unit) importOf(fn *ssa.Function) string {
	if pkg := packageOf(fn); pkg != nil && pkg != u.ssa && !isExternal(fn) {
		return pkg.Pkg.Path()
	}
	return ""
}

// An importedMark is a directive in a helper.
type importedMark struct {
	pos      token.Pos
	fn       *ssa.Function
	protocol *protocol.Protocol // of a role that is in force
	refusal  *diag.Finding      // of any other
}

// declareImported reads a helper's directives, after the package's own.
func (u *Unit) declareImported(helper *Package) {
	directives, findings := helper.directives()
	u.findings = append(u.findings, findings...)
	for _, d := range directives {
		if d.verb.text == "session" {
			u.importedSessions[u.functionIn(helper, d.fn)] = true
		}
	}
	for _, d := range directives {
		mark := importedMark{pos: d.verb.pos, fn: u.functionIn(helper, d.fn)}
		switch {
		case u.importedSessions[mark.fn] && d.verb.text != "requires":
			continue // what happens inside a session is no concern of its callers
		case d.verb.text == "role":
			mark.protocol, mark.refusal = u.declareImportedRole(d, mark.fn)
		default:
			f := diag.Findingf(diag.Unsupported, u.pkg.Pos(mark.pos), "package %s uses %s, and a contract or an invariant in another package is not supported", u.pkg.Types.Name(), mark.fn)
			f.Fix = "move the function to the package that uses it, or remove the directive"
			mark.refusal = &f
		}
		u.importedMarks = append(u.importedMarks, mark)
	}
}

// declareImportedRole goes by the protocol's name alone. That cannot mislead, since
// the function is then checked against the protocol that the session follows.
func (u *Unit) declareImportedRole(d *directive, fn *ssa.Function) (*protocol.Protocol, *diag.Finding) {
	protocolName, roleName, _ := strings.Cut(d.words[0].text, ".")
	var role *protocol.Role
	if p := u.resolved[protocolName]; p != nil {
		role = p.Role(roleName)
	}
	if role == nil {
		f := diag.Findingf(diag.Unsupported, u.pkg.Pos(d.words[0].pos), "package %s uses %s, but %s is no role of a protocol that its directives name", u.pkg.Types.Name(), fn, d.words[0].text)
		f.Fix = "import the protocol's file in a .mer file of that package, and mark the function that makes the channels with //mercurius:session"
		return nil, &f
	}
	u.cast(d, fn, role)
	return u.resolved[protocolName], nil
}

// A Play records that a role directive has been checked from another package, and
// against the protocol that is declared where.
type Play struct{ directive, protocol string }

// Imported returns the helpers' role directives that have been followed,
// and a finding for each directive there that may run and is not in force.
func (u *Unit) Imported(followed map[*core.Func]bool) (plays []Play, findings []diag.Finding) {
	reached, mentioned := u.origins(followed), u.origins(withMentions(followed))
	for _, mark := range u.importedMarks {
		if mark.refusal == nil && reached[mark.fn] {
			plays = append(plays, u.play(mark.pos, mark.protocol))
		} else if mark.refusal != nil && mentioned[mark.fn] {
			findings = append(findings, *mark.refusal)
		}
	}
	return plays, findings
}

func (u *Unit) play(directive token.Pos, p *protocol.Protocol) Play {
	return Play{u.pkg.Pos(directive).String(), p.Pos.String()}
}

// Excuse spares the roles that other packages have checked from being checked alone.
func (u *Unit) Excuse(plays []Play) {
	u.roleMarks = slices.DeleteFunc(u.roleMarks, func(mark roleMark) bool { return slices.Contains(plays, u.play(mark.verb.pos, mark.protocol)) })
}

// IsPlayed reports whether all of p's directives are roles that other packages have checked.
func (p *Package) IsPlayed(plays []Play) bool {
	directives, findings := p.directives()
	return len(findings) == 0 && !slices.ContainsFunc(directives, func(d *directive) bool {
		return !slices.ContainsFunc(plays, func(play Play) bool { return play.directive == p.Pos(d.verb.pos).String() })
	})
}

// HasSession reports whether one of p's functions is marked as a session.
func (p *Package) HasSession() bool {
	directives, _ := p.directives()
	return slices.ContainsFunc(directives, func(d *directive) bool { return d.verb.text == "session" })
}

// withMentions returns funcs with all that they mention, directly or not.
func withMentions(funcs map[*core.Func]bool) map[*core.Func]bool {
	all := map[*core.Func]bool{}
	var visit func(f *core.Func)
	visit = func(f *core.Func) {
		if all[f] {
			return
		}
		all[f] = true
		for instr := range f.Instrs {
			for _, callee := range instr.Mentions() {
				visit(callee)
			}
		}
	}
	for f := range funcs {
		visit(f)
	}
	return all
}
