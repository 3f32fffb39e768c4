package scribble

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/syntax"
)

// A sort is a message or a payload type, with all parameters filled in. Equal ones have one address.
type sort struct {
	id      int
	name    string // of a message, its label
	payload []part
	typ     syntax.Type // its Name is set by spell
	sent    bool
}

type part struct {
	name string // as where the message first occurs
	sort *sort
}

type sortKey struct {
	kind     kind
	name     string
	declared *external
	payload  string
}

// sorts holds those of one file.
type sorts struct {
	known map[sortKey]*sort
	sent  []*sort // in the order of the text
	names namer
}

// arguments give a sort to each parameter that has been filled in.
type arguments map[*external]*sort

// of returns the sort of a message, or of an argument of some kind.
func (s *sorts) of(m *message, k kind, given arguments) *sort {
	ids := make([]byte, 0, 16)
	for i := range m.payload {
		ids = binary.AppendUvarint(ids, uint64(s.named(&m.payload[i].typ, payloadType, "", given).id))
	}
	found := s.named(&m.reference, k, string(ids), given)
	if found.payload == nil {
		for _, f := range m.payload {
			found.payload = append(found.payload, part{f.name, s.named(&f.typ, payloadType, "", given)})
		}
	}
	return found
}

// named returns the sort with a name and the ids of a payload.
func (s *sorts) named(r *reference, k kind, payload string, given arguments) *sort {
	key := sortKey{k, r.text, r.declared, payload}
	if r.declared != nil {
		if filled := given[r.declared]; filled != nil {
			return filled
		}
		key.name = r.declared.name.text
	}
	found := s.known[key]
	if found == nil {
		found = &sort{id: len(s.known), name: key.name, typ: syntax.Type{At: at(r.pos)}}
		s.known[key] = found
	}
	return found
}

// typeOf returns the type that stands for a message which is sent.
func (s *sorts) typeOf(m *sort) *syntax.Type {
	if !m.sent {
		m.sent, s.sent = true, append(s.sent, m)
	}
	return &m.typ
}

var (
	// plainTypes mean in a payload what they mean in .mer.
	plainTypes = []string{"int", "bool", "string"}
	// builtInTypes have a meaning in .mer that a label must not take on.
	builtInTypes = append([]string{"any", "chan", "close", "signal", "latch"}, plainTypes...)
)

func (s *sorts) freshType(wanted string) string {
	if slices.Contains(builtInTypes, wanted) {
		wanted = "_" + wanted
	}
	return s.names.fresh(wanted)
}

// spell names each message's type after its label and, where that has several payloads, after those too.
// It returns the labels of the latter, and how Scribble writes the types that are not named as their labels.
func (s *sorts) spell() (labels, written map[string]string) {
	s.names, labels, written = namer{}, map[string]string{}, map[string]string{}
	uses := map[string]int{}
	for _, m := range s.sent {
		uses[m.name]++
	}
	for _, m := range s.sent {
		var types []string
		if uses[m.name] > 1 {
			for _, p := range m.payload {
				types = append(types, p.sort.name)
			}
		}
		m.typ.Name = s.freshType(strings.Join(append([]string{cmp.Or(m.name, "_unlabelled")}, types...), "_"))
		if uses[m.name] > 1 {
			labels[m.typ.Name] = m.name
		}
		if len(types) > 0 || m.name == "" {
			written[m.typ.Name] = m.name + "(" + strings.Join(types, ", ") + ")"
		} else if m.typ.Name != m.name {
			written[m.typ.Name] = m.name
		}
	}
	return labels, written
}

// structs declares the types of the messages that have a payload, once they are spelt.
func (s *sorts) structs() (decls []syntax.Decl) {
	for _, m := range s.sent {
		if len(m.payload) == 0 {
			continue
		}
		decl, names := &syntax.Struct{Name: syntax.Name{At: m.typ.At, Text: m.typ.Name}}, namer{}
		for i, p := range m.payload {
			name := names.fresh(cmp.Or(p.name, "f"+strconv.Itoa(i+1)))
			decl.Fields = append(decl.Fields, syntax.Field{Name: syntax.Name{At: m.typ.At, Text: name}, Type: syntax.Type{Name: s.payloadName(p.sort)}})
		}
		decls = append(decls, decl)
	}
	return decls
}

func (s *sorts) payloadName(t *sort) string {
	if slices.Contains(plainTypes, t.name) {
		return t.name
	} else if t.typ.Name == "" {
		t.typ.Name = s.freshType(t.name)
	}
	return t.typ.Name
}
