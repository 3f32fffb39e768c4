package golang

import (
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// A session is a function that is marked as one, with where it keeps each channel.
type session struct {
	protocol *protocol.Protocol // nil after a finding
	bindings []binding
}

// A binding says that a channel is a variable, or a field reached from one.
type binding struct {
	channel  *protocol.Channel
	variable *types.Var
	fields   []string
}

func (u *Unit) declareSession(d *directive) *ssa.Function {
	fn, s := u.function(d.fn), &session{protocol: u.protocol(d.words[0])}
	if u.sessions[fn] != nil {
		u.refuse(d.verb.pos, "a second session in one function is not supported")
	} else if fn.TypeParams().Len() > 0 {
		u.refuse(d.verb.pos, "a generic session function is not supported")
	}
	if u.sessions[fn] = s; s.protocol == nil {
		return fn
	}
	given := map[*protocol.Channel]word{}
	for _, w := range d.words[1:] {
		name, expr, _ := strings.Cut(w.text, "=")
		switch c := s.protocol.Channel(name); {
		case expr == "":
			u.fail(w.pos, "", "expected channel=expression, with no spaces")
		case c == nil:
			u.fail(w.pos, diag.Suggest(name, protocol.Names(s.protocol.Channels)), "%s has no channel %s", s.protocol.Name, name)
		case given[c].text != "":
			u.fail(w.pos, "", "%s is already given", name)
		default:
			given[c] = word{expr, w.pos + token.Pos(len(name)+1)}
		}
	}
	variables := u.variablesOf(d.fn)
	for _, c := range s.protocol.Channels {
		expr, explicit := given[c]
		if !explicit {
			expr = word{c.Name, d.words[0].pos}
		}
		used := slices.ContainsFunc(s.protocol.Transmissions, func(t *protocol.Transmission) bool { return t.Channel == c })
		if explicit || used {
			u.bind(s, c, expr, variables)
		}
	}
	return fn
}

// variablesOf returns, by name, the outermost variables of a function. Those of
// the function literals in it are not its own.
func (u *Unit) variablesOf(fn *ast.FuncDecl) map[string][]*types.Var {
	variables := map[string][]*types.Var{}
	inLiteral := map[*types.Scope]bool{}
	for node := range ast.Preorder(fn.Body) {
		if literal, ok := node.(*ast.FuncLit); ok {
			inLiteral[u.pkg.info.Scopes[literal.Type]] = true
		}
	}
	for level := []*types.Scope{u.pkg.info.Scopes[fn.Type]}; len(level) > 0; {
		var inner []*types.Scope
		outer := maps.Clone(variables)
		for _, scope := range level {
			for _, name := range scope.Names() {
				if v, ok := scope.Lookup(name).(*types.Var); ok && outer[name] == nil {
					variables[name] = append(variables[name], v)
				}
			}
			inner = slices.AppendSeq(inner, scope.Children())
		}
		level = slices.DeleteFunc(inner, func(scope *types.Scope) bool { return inLiteral[scope] })
	}
	return variables
}

func (u *Unit) bind(s *session, c *protocol.Channel, expr word, variables map[string][]*types.Var) {
	names := strings.Split(expr.text, ".")
	_, isGlobal := u.pkg.Types.Scope().Lookup(names[0]).(*types.Var)
	switch candidates := variables[names[0]]; {
	case slices.ContainsFunc(names, func(name string) bool { return !token.IsIdentifier(name) }):
		u.refuse(expr.pos, "a channel that is not a variable or a field of one is not supported")
	case len(candidates) == 0 && isGlobal:
		u.refuse(expr.pos, "channel %s is in the package-level variable %s, which any code may use; make it in the session function", c, names[0])
	case len(candidates) == 0 && s.protocol.Mentions(c) && expr.text == c.Name:
		// It is the channel that a role puts in that message.
	case len(candidates) == 0:
		u.fail(expr.pos, diag.Suggest(names[0], slices.Collect(maps.Keys(variables))), "this function has no variable %s for channel %s", names[0], c)
		u.findings[len(u.findings)-1].Fix = "name the variable after the channel, or add " + c.Name + "=expression to the directive"
	case len(candidates) > 1:
		u.fail(expr.pos, "", "this function has several variables %s; rename those that are not channel %s", names[0], c)
	default:
		if fields, ok := u.selectChannel(candidates[0].Type(), names[1:], expr); ok {
			s.bindings = append(s.bindings, binding{c, candidates[0], fields})
		}
	}
}

// member looks up a field or a method, which may be one that a helper does not export.
func (u *Unit) member(typ types.Type, name string) (types.Object, []int) {
	for _, p := range u.pkg.withHelpers() {
		if found, path, _ := types.LookupFieldOrMethod(typ, true, p.Types, name); found != nil {
			return found, path
		}
	}
	return nil, nil
}

// selectChannel returns the fields that the selectors pass through, embedded ones too.
func (u *Unit) selectChannel(typ types.Type, selectors []string, expr word) (fields []string, ok bool) {
	for _, name := range selectors {
		found, path := u.member(typ, name)
		if _, isField := found.(*types.Var); !isField {
			u.fail(expr.pos, "", "%s has no field %s", u.types.of(typ), name)
			return nil, false
		}
		for _, i := range path {
			if pointer, isPointer := typ.Underlying().(*types.Pointer); isPointer {
				typ = pointer.Elem()
			}
			field := typ.Underlying().(*types.Struct).Field(i)
			fields, typ = append(fields, field.Name()), field.Type()
		}
	}
	if _, ok = typ.Underlying().(*types.Chan); !ok {
		u.fail(expr.pos, "", "%s is not a channel: it has type %s", expr.text, u.types.of(typ))
	}
	return fields, ok
}
