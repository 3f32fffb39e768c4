package scribble

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"mercurius/internal/diag"
)

const mostErrors = 50

// A binder finds what each name stands for. It goes through every protocol, used or not.
type binder struct {
	module     *module
	roles      map[string]int
	parameters map[string]*external
	recursions []string // those around the current step, outermost first
	findings   []diag.Finding
}

func bind(modules []*module) []diag.Finding {
	b := &binder{}
	for _, b.module = range modules {
		b.declareMembers()
	}
	for _, b.module = range modules {
		for _, p := range b.module.protocols {
			b.protocol(p)
		}
	}
	return diag.Sorted(b.findings)
}

func (b *binder) fail(pos diag.Pos, format string, args ...any) {
	if len(b.findings) < mostErrors {
		b.findings = append(b.findings, diag.Findingf(diag.Syntax, pos, format, args...))
	}
}

// declare enters a name in a table that must not have it yet.
func declare[T any](b *binder, table map[string]T, what string, name word, meaning T) {
	if _, taken := table[name.text]; taken {
		b.fail(name.pos, "%s %s is already declared", what, name.text)
	} else {
		table[name.text] = meaning
	}
}

// find looks a name up, and reports one that is missing with the likeliest of those that are not.
func find[T any](b *binder, table map[string]T, what string, name word) T {
	meaning, found := table[name.text]
	if !found && len(b.findings) < mostErrors {
		b.fail(name.pos, "unknown %s %s", what, name.text)
		b.findings[len(b.findings)-1].Detail = diag.Suggest(name.text, slices.Collect(maps.Keys(table)))
	}
	return meaning
}

func (b *binder) declareMembers() {
	m := b.module
	m.visible = map[string]*module{m.name.text: m, m.name.last(): m}
	m.externalByName, m.protocolByName = map[string]*external{}, map[string]*protocol{}
	for _, line := range m.imports {
		if m.visible[line.alias.text] != line.module {
			declare(b, m.visible, "module", line.alias, line.module)
		}
	}
	for _, e := range m.externals {
		declare(b, m.externalByName, e.kind.String(), e.name, e)
	}
	for _, p := range m.protocols {
		declare(b, m.protocolByName, "protocol", p.name, p)
	}
}

// owner splits a name into its module, which is nil after a finding, and the member's own name.
func (b *binder) owner(name word) (*module, word) {
	member := word{name.pos, name.last()}
	if qualifier, qualified := strings.CutSuffix(name.text, "."+member.text); qualified {
		return find(b, b.module.visible, "module", word{name.pos, qualifier}), member
	}
	return b.module, member
}

func (b *binder) protocol(p *protocol) {
	b.roles, b.parameters = make(map[string]int, len(p.roles)), map[string]*external{}
	for i, name := range p.roles {
		declare(b, b.roles, "role", name, i)
	}
	for _, parameter := range p.parameters {
		declare(b, b.parameters, "parameter", parameter.name, parameter)
	}
	b.block(p.body)
}

func (b *binder) block(written block) {
	for _, step := range written.steps {
		switch step := step.(type) {
		case *transfer:
			b.message(&step.message, signature)
			b.role(&step.from)
			for i := range step.to {
				b.role(&step.to[i])
			}
		case *choice:
			b.role(&step.at)
			for _, branch := range step.branches {
				b.block(branch)
			}
		case *recursion:
			b.recursions = append(b.recursions, step.name.text)
			b.block(step.body)
			b.recursions = b.recursions[:len(b.recursions)-1]
		case *continueStep:
			b.continueStep(step)
		case *call:
			b.call(step)
		}
	}
}

func (b *binder) role(r *role) { r.index = find(b, b.roles, "role", r.word) }

func (b *binder) continueStep(c *continueStep) {
	for level, name := range slices.Backward(b.recursions) {
		if name == c.name.text {
			c.level = level
			return
		}
	}
	b.fail(c.name.pos, "this continue is not inside a rec %s", c.name.text)
}

func (b *binder) call(c *call) {
	passed := map[string]bool{}
	for i, r := range c.roles {
		if b.role(&c.roles[i]); passed[r.text] {
			b.fail(r.pos, "%s is passed twice; the roles of a do must be distinct", r.text)
		}
		passed[r.text] = true
	}
	if owner, name := b.owner(c.name); owner != nil {
		c.callee = find(b, owner.protocolByName, "protocol", name)
	}
	switch {
	case c.callee == nil:
	case len(c.roles) != len(c.callee.roles):
		b.fail(c.name.pos, "%s takes %s, but this do gives %d", c.name.text, diag.Count(len(c.callee.roles), "role"), len(c.roles))
	case len(c.arguments) != len(c.callee.parameters):
		b.fail(c.name.pos, "%s takes %s in <>, but this do gives %d", c.name.text, diag.Count(len(c.callee.parameters), "argument"), len(c.arguments))
	default:
		for i, parameter := range c.callee.parameters {
			b.message(&c.arguments[i], parameter.kind)
		}
	}
}

func (b *binder) message(m *message, wanted kind) {
	if !m.labelled {
		b.reference(&m.reference, wanted)
	} else if wanted != signature {
		b.fail(m.pos, "expected a %s, found a %s", wanted, signature)
	}
	for i := range m.payload {
		b.reference(&m.payload[i].typ, payloadType)
	}
}

// reference binds a name. A payload type needs no declaration, and in nuscr's dialect neither does a
// bare label. There a dot may also be part of a type's own name, as in time.Time.
func (b *binder) reference(r *reference, wanted kind) {
	if r.declared = b.parameters[r.text]; r.declared == nil {
		r.declared = b.module.externalByName[r.text]
	}
	qualifier, qualified := strings.CutSuffix(r.text, "."+r.last())
	mustBeDeclared := qualified && b.module.visible[qualifier] != nil || !b.module.isPlain() && (qualified || wanted == signature)
	if r.declared == nil && mustBeDeclared {
		if owner, name := b.owner(r.word); owner != nil {
			r.declared = find(b, owner.externalByName, wanted.String(), name)
		}
	}
	if r.declared != nil && r.declared.kind != wanted {
		b.fail(r.pos, "expected a %s, but %s is a %s", wanted, r.text, r.declared.kind)
	}
}

// isPlain reports whether m is in nuscr's dialect.
func (m *module) isPlain() bool {
	return m.name.text == "" || strings.EqualFold(filepath.Ext(m.source.Name), ".nuscr")
}
