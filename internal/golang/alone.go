package golang

import (
	"slices"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// Unreached returns entries for the role functions of p that no session has
// followed, so that none is left unchecked. Such a function gets its channels by
// the names of its parameters. The findings are for roles that cannot be checked so.
func (u *Unit) Unreached(p *protocol.Protocol, followed map[*core.Func]bool) ([]*core.Func, []diag.Finding) {
	reached := u.origins(followed)
	var casts [][]roleMark // each has a role at most once
	var findings []diag.Finding
	for _, mark := range u.roleMarks {
		switch {
		case mark.protocol != p || reached[mark.fn]:
		case mark.start.IsValid() || mark.fn.TypeParams().Len() > 0:
			f := p.Findingf(diag.Unsupported, u.pkg.Pos(mark.verb.pos), "no session of %s reaches this role, so it cannot be checked", p.Name)
			f.Fix = "mark the function that makes the channels and starts the roles with //mercurius:session " + p.Name
			findings = append(findings, f)
		default:
			i := slices.IndexFunc(casts, func(cast []roleMark) bool {
				return !slices.ContainsFunc(cast, func(other roleMark) bool { return other.role == mark.role })
			})
			if i < 0 {
				i, casts = len(casts), append(casts, nil)
			}
			casts[i] = append(casts[i], mark)
		}
	}
	var entries []*core.Func
	for _, cast := range casts {
		entries = append(entries, u.partialEntry(p, cast))
	}
	return entries, findings
}

// origins returns the functions in the source that funcs come from.
func (u *Unit) origins(funcs map[*core.Func]bool) map[*ssa.Function]bool {
	origins := map[*ssa.Function]bool{}
	for fn, f := range u.funcs {
		origins[origin(fn)] = origins[origin(fn)] || funcs[f]
	}
	return origins
}

// partialEntry makes the channels of p, and starts each function in a thread of its own.
func (u *Unit) partialEntry(p *protocol.Protocol, cast []roleMark) *core.Func {
	entry := &core.Func{Name: "roles", Pos: u.pkg.Pos(cast[0].fn.Pos()), Protocol: p, Partial: true}
	b := entry.NewBlock()
	unknown := func(name string, typ *datatype.Type) *core.Value {
		return b.Add(core.Instr{Op: core.OpCompute, Name: name, Result: entry.NewRegister(name, typ)})
	}
	b.Add(core.Instr{Op: core.OpSession})
	channels := map[string]*core.Value{}
	for _, c := range p.Channels {
		takesIt := func(mark roleMark) bool {
			return slices.ContainsFunc(mark.fn.Params, func(param *ssa.Parameter) bool { return param.Name() == c.Name })
		}
		if p.Mentions(c) && !slices.ContainsFunc(cast, takesIt) {
			continue
		}
		size := core.Const(logic.Number(int64(c.Capacity)), datatype.IntType)
		if c.Capacity == protocol.Unbounded {
			size = unknown("capacity", datatype.IntType)
		}
		channels[c.Name] = b.Add(core.Instr{Op: core.OpMakeChan, Pos: c.Pos, Args: []*core.Value{size}, Result: entry.NewRegister(c.Name, datatype.ChanType)})
		b.Add(core.Instr{Op: core.OpBind, Pos: c.Pos, Channel: c, Args: []*core.Value{channels[c.Name]}})
	}
	for _, mark := range cast {
		f := u.lowered(mark.fn)
		args := []*core.Value{f.Value()}
		for _, param := range f.Params {
			if c := channels[param.Name]; c != nil && param.Type.Kind == datatype.Channel {
				args = append(args, c)
			} else {
				args = append(args, unknown(param.Name, param.Type))
			}
		}
		b.Add(core.Instr{Op: core.OpGo, Pos: f.Pos, Args: args})
	}
	b.End(core.Instr{Op: core.OpReturn})
	return entry
}
