package property

import (
	"fmt"
	"strings"
)

// A draft is generated protocols, in a form that can still be rearranged. The first is
// the one under test, and calls the others.
type draft []*definition

type definition struct {
	name       string
	roles      int
	capacities []int // by channel; negative where none is declared
	body       block
	syncs      []string
	recursive  bool
}

type block []*node

// A node is a step. Roles and channels are numbers.
type node struct {
	form   form
	blocks []block

	// A transmission has its sender and receiver as roles, and one channel. Labels are
	// names, so that a sync line means the same wherever its steps are moved.
	roles, channels []int
	label           string
	message         string
	callee          *definition
}

type form uint8

const (
	transmissionForm form = iota
	callForm
	breakForm
	groupForm
	loopForm
	parForm
	anyForm
	choiceForm
)

func roleName(i int) string    { return string(rune('A' + i)) }
func channelName(i int) string { return string(rune('c' + i)) }

func upTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func list[T any](items []T, name func(T) string) string {
	var names []string
	for _, item := range items {
		names = append(names, name(item))
	}
	return strings.Join(names, ", ")
}

// A page is source text that indents itself by its braces.
type page struct {
	strings.Builder
	depth int
}

func (p *page) line(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if strings.HasPrefix(text, "}") {
		p.depth--
	}
	p.WriteString(strings.Repeat("\t", p.depth) + text + "\n")
	if strings.HasSuffix(text, "{") {
		p.depth++
	}
}

func (d draft) String() string {
	var p page
	for _, def := range d {
		channel := func(i int) string {
			if def.capacities[i] < 0 {
				return channelName(i)
			}
			return fmt.Sprintf("%s[%d]", channelName(i), def.capacities[i])
		}
		p.line("protocol %s(role %s; chan %s) {", def.name, list(upTo(def.roles), roleName), list(upTo(len(def.capacities)), channel))
		def.body.write(&p)
		for _, line := range def.syncs {
			p.line("%s", line)
		}
		p.line("}")
	}
	return p.String()
}

func (b block) write(p *page) {
	for _, n := range b {
		switch n.form {
		case transmissionForm:
			p.line("%s -> %s : %s(%s) as %s;", roleName(n.roles[0]), roleName(n.roles[1]), channelName(n.channels[0]), n.message, n.label)
		case callForm:
			p.line("%s(%s; %s) as %s;", n.callee.name, list(n.roles, roleName), list(n.channels, channelName), n.label)
		case breakForm:
			p.line("break;")
		default:
			p.line("%s", map[form]string{groupForm: "{", loopForm: "loop {", parForm: "par {", anyForm: "any {", choiceForm: "choice {"}[n.form])
			for i, inner := range n.blocks {
				if i > 0 {
					p.line("%s", map[form]string{parForm: "} and {", anyForm: "} and {", choiceForm: "} or {"}[n.form])
				}
				inner.write(p)
			}
			p.line("}")
		}
	}
}

// A mention is a transmission as a sync line can name it.
type mention struct {
	roles   [2]int
	channel int
	label   string
	arms    map[*node]int // of the anys around it
}

// rivals reports whether two mentions are in different arms of an any.
func (m mention) rivals(other mention) bool {
	for n, arm := range m.arms {
		if theirs, inside := other.arms[n]; inside && theirs != arm {
			return true
		}
	}
	return false
}

func (m mention) event(side int) string { return roleName(m.roles[side]) + "@" + m.label }

// mentions returns the transmissions of b in the order of the text, with those in
// calls that are not recursive.
func (b block) mentions() (all []mention) {
	for _, n := range b {
		switch {
		case n.form == transmissionForm:
			all = append(all, mention{[2]int(n.roles), n.channels[0], n.label, map[*node]int{}})
		case n.form == callForm && !n.callee.recursive:
			for _, m := range n.callee.body.mentions() {
				all = append(all, mention{[2]int{n.roles[m.roles[0]], n.roles[m.roles[1]]}, n.channels[m.channel], n.label + "." + m.label, m.arms})
			}
		}
		for i, inner := range n.blocks {
			for _, m := range inner.mentions() {
				if all = append(all, m); n.form == anyForm {
					m.arms[n] = i
				}
			}
		}
	}
	return all
}
