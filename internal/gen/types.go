package gen

import (
	"cmp"
	"fmt"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A typeTable gives Go types to messages and channels.
type typeTable struct {
	*generator
	spelling spelling
	written  namespace                         // the words of the protocol's text
	shapes   map[*datatype.Type]*datatype.Type // of the named types; formulas decide those that are not declared
	declared []*datatype.Type                  // the shapes that the package declares
	tags     map[string]*datatype.Type         // by the name that type tests give them
	carried  map[*protocol.Channel][]*protocol.Message
	travel   []*protocol.Channel // those that messages name, which all have one type
}

func (g *generator) newTypeTable() *typeTable {
	tt := &typeTable{
		generator: g, spelling: spelling{}, written: vocabulary(declarations(g.Files)), shapes: map[*datatype.Type]*datatype.Type{},
		tags: map[string]*datatype.Type{}, carried: map[*protocol.Channel][]*protocol.Message{},
	}
	for _, t := range g.p.Transmissions {
		if m := t.Message; !m.Closes() {
			tt.carried[t.Channel], tt.travel = append(tt.carried[t.Channel], m), append(tt.travel, m.Channels...)
			tt.declare(m.Value.Type, t.Pos)
		}
	}
	for _, t := range g.p.Transmissions {
		for _, part := range t.Message.Value.Parts {
			if !tt.infer(t.Message.Value.Type, part.Path, part.Term.Sort) {
				g.refuse(t.Pos, "no Go type %s fits both this use of %s and the others", t.Message.Value.Type, part.Term.Name)
			}
		}
		for term := range subterms(t.Message.Formula) {
			if term.IsConst() && term.Sort == logic.Type && term.Name != "nil" && tt.tags[term.Name] == nil {
				tt.declare(g.p.Formulas().TypeNamed(term.Name), t.Pos)
			}
		}
	}
	return tt
}

// predeclared returns Go's own type of that name, or nil.
func predeclared(name string) types.Type {
	if obj, ok := types.Universe.Lookup(name).(*types.TypeName); ok && name != "comparable" {
		return obj.Type()
	}
	return nil
}

func (tt *typeTable) declare(t *datatype.Type, pos diag.Pos) {
	if tt.tags[t.Name] = t; tt.shapes[t] != nil {
		return
	}
	switch {
	case t.Kind == datatype.Pointer:
		tt.declare(t.Elem, pos)
	case strings.Contains(t.Name, "."):
		tt.refuse(pos, "gen cannot tell which package has the type %s; give it a plain name, and make that an alias afterwards", t.Name)
	case t.Kind == datatype.Undeclared && predeclared(t.Name) != nil:
		tt.shapes[t] = &datatype.Type{Name: t.Name, Kind: datatype.Opaque}
	case t.Kind == datatype.Undeclared || t.Kind == datatype.Struct || t.Kind == datatype.Latch:
		if tt.names[t.Name] || token.IsKeyword(t.Name) {
			tt.respell(t.Name)
		}
		shape := &datatype.Type{Name: tt.spelling.of(t.Name), Kind: datatype.Struct, Fields: slices.Clone(t.Fields)}
		tt.shapes[t], tt.declared, tt.names[shape.Name] = shape, append(tt.declared, shape), true
		for _, field := range t.Fields {
			tt.declareField(field.Name)
			tt.declare(field.Type, pos)
		}
	}
}

func (tt *typeTable) declareField(name string) {
	if token.IsKeyword(name) {
		tt.respell(name)
	}
}

func (tt *typeTable) respell(name string) {
	if tt.spelling[name] == "" {
		tt.spelling[name] = tt.written.fresh(name+"_", "")
	}
}

// infer gives an undeclared type the field, or the underlying type, that a formula takes it to have.
// It reports whether that agrees with what other formulas have said.
func (tt *typeTable) infer(t *datatype.Type, path []string, sort logic.Sort) bool {
	leaf, shape := cmp.Or(datatype.OfSort(sort), datatype.ChanType), tt.shape(t)
	if len(path) == 0 {
		if t.Kind == datatype.Undeclared && shape.Kind == datatype.Struct && shape.Fields == nil {
			shape.Kind = leaf.Kind
		}
		own, _ := shape.Sort()
		return shape.Kind != datatype.Struct && (own == sort || sort == logic.Type || shape.Kind == datatype.Opaque)
	} else if shape.Kind != datatype.Struct {
		return false
	}
	if shape.FieldIndex(path[0]) < 0 {
		if tt.declareField(path[0]); len(path) > 1 {
			leaf = &datatype.Type{Name: tt.written.fresh(shape.Name+capitalised(path[0]), ""), Kind: datatype.Undeclared}
			tt.declare(leaf, tt.p.Pos)
		}
		shape.Fields = append(shape.Fields, datatype.Field{Name: path[0], Type: leaf})
	}
	return tt.infer(tt.at(t, path[:1]), path[1:], sort)
}

func (tt *typeTable) shape(t *datatype.Type) *datatype.Type {
	if shape := tt.shapes[t]; shape != nil {
		return shape
	}
	return t
}

// at returns the type of a field within t.
func (tt *typeTable) at(t *datatype.Type, path []string) *datatype.Type {
	for _, name := range path {
		shape := tt.shape(t)
		t = shape.Fields[shape.FieldIndex(name)].Type
	}
	return t
}

// name returns t as Go writes it.
func (tt *typeTable) name(t *datatype.Type) string {
	switch {
	case t.Kind == datatype.Pointer:
		return "*" + tt.name(t.Elem)
	case t == datatype.ChanType && len(tt.travel) > 0:
		return "chan " + tt.element(tt.travel[0])
	case t == datatype.ChanType:
		return "chan any"
	}
	return tt.shape(t).Name
}

// element returns the type of a channel's values: that of its messages if they agree, and else any.
func (tt *typeTable) element(c *protocol.Channel) string {
	messages, travels := tt.carried[c], slices.Contains(tt.travel, c)
	for i := 0; travels && i < len(tt.travel); i++ {
		messages = slices.Concat(messages, tt.carried[tt.travel[i]])
	}
	switch {
	case !slices.ContainsFunc(messages, func(m *protocol.Message) bool { return m.Text != "" }):
		return "struct{}"
	case slices.ContainsFunc(messages, func(m *protocol.Message) bool { return m.Value.Type != messages[0].Value.Type }),
		travels && messages[0].Value.Type == datatype.ChanType:
		return "any"
	}
	return tt.name(messages[0].Value.Type)
}

// isEmpty reports whether a message says nothing but that it has come.
func (tt *typeTable) isEmpty(m *protocol.Message) bool {
	shape := tt.shape(m.Value.Type)
	return m.Text == "" || shape.Kind == datatype.Struct && len(shape.Fields) == 0
}

// isPlain reports whether values of t hold no channel and no pointer, so that a library may see them.
func (tt *typeTable) isPlain(t *datatype.Type) bool {
	shape := tt.shape(t)
	return shape.Kind != datatype.Pointer && shape.Kind != datatype.Channel && (shape.Kind != datatype.Interface || len(tt.travel) == 0) &&
		!slices.ContainsFunc(shape.Fields, func(f datatype.Field) bool { return !tt.isPlain(f.Type) })
}

func (tt *typeTable) source() string {
	var out strings.Builder
	for _, shape := range tt.declared {
		fmt.Fprintf(&out, "// %s is a message, or a part of one.\n", shape.Name)
		switch {
		case shape.Kind == datatype.Channel:
			fmt.Fprintf(&out, "type %s = %s\n\n", shape.Name, tt.name(datatype.ChanType))
		case shape.Kind != datatype.Struct:
			fmt.Fprintf(&out, "type %s %s\n\n", shape.Name, map[datatype.Kind]string{datatype.Bool: "bool", datatype.Int: "int", datatype.String: "string"}[shape.Kind])
		case len(shape.Fields) == 0:
			fmt.Fprintf(&out, "type %s struct{}\n\n", shape.Name)
		default:
			fmt.Fprintf(&out, "type %s struct {\n", shape.Name)
			for _, field := range shape.Fields {
				fmt.Fprintf(&out, "%s %s\n", tt.spelling.of(field.Name), tt.name(field.Type))
			}
			out.WriteString("}\n\n")
		}
	}
	return out.String()
}
