package fix

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/syntax"
)

// A lane is the channel of a token, as one protocol sees it. A protocol that calls the token's
// with other roles passes another lane, so each has one sender and one receiver, and cannot race.
type lane struct {
	token    *token
	from, to string
}

// lane returns the lane of t in the protocol that holds it.
func (t *token) lane() lane { return lane{t, t.step.From.Text, t.step.To.Text} }

// A renderer writes a patch into the file's text, and leaves the rest of that as it is.
type renderer struct {
	*outline
	patch
	*editor
	lanes   map[*syntax.Protocol][]lane
	numbers map[syntax.Step]int
}

// render reports false if the patch cannot be written.
func (o *outline) render(p patch) (string, bool) {
	r := &renderer{o, p, newEditor(o.file), map[*syntax.Protocol][]lane{}, map[syntax.Step]int{}}
	for _, t := range p.tokens {
		if t.step.From.Text == "" || t.step.To.Text == "" {
			return "", false
		}
		r.need(t.owner, t.lane())
	}
	for _, t := range p.tokens {
		r.insertStep(t.site, fmt.Sprintf("%s -> %s : %s();", t.step.From.Text, t.step.To.Text, r.name(t.owner, t.lane())))
	}
	for _, l := range p.lines {
		if !o.isOwn(l.owner) {
			return "", false
		}
		r.insertStep(site{l.owner, l.owner.Body, len(l.owner.Body.Steps)}, "sync "+r.event(l.owner, l.before)+" before "+r.event(l.owner, l.after)+";")
	}
	if len(p.tokens) > 0 && !r.renumber() {
		return "", false
	}
	r.declareLanes()
	return r.String(), true
}

// passed returns a callee's lane as the caller sees it.
func (r *renderer) passed(call *syntax.Invoke, l lane) lane {
	argument := func(role string) string {
		return call.Roles[slices.IndexFunc(r.decls[call.Protocol.Text].Roles, func(param syntax.Name) bool { return param.Text == role })].Text
	}
	return lane{l.token, argument(l.from), argument(l.to)}
}

// need gives a protocol a lane, and each of its callers the one that it must pass.
func (r *renderer) need(owner *syntax.Protocol, l lane) {
	if slices.Contains(r.lanes[owner], l) {
		return
	}
	r.lanes[owner] = append(r.lanes[owner], l)
	for _, call := range r.calls {
		if r.decls[call.Protocol.Text] == owner {
			r.need(r.sites[call].owner, r.passed(call, l))
		}
	}
}

// name returns a name for a lane that the file does not use.
func (r *renderer) name(owner *syntax.Protocol, l lane) string {
	for n, left := 1, slices.Index(r.lanes[owner], l); ; n++ {
		name := "turn"
		if n > 1 {
			name += strconv.Itoa(n)
		}
		if !r.uses(name) {
			if left--; left < 0 {
				return name
			}
		}
	}
}

// declareLanes adds the lanes to the protocols' channels and to the calls' arguments. They have
// no buffer, so that no role gets rounds ahead by them.
func (r *renderer) declareLanes() {
	for _, owner := range r.own {
		for _, l := range r.lanes[owner] {
			r.insert(r.endOf(owner.Channels[len(owner.Channels)-1]), ", "+r.name(owner, l)+"[0]")
		}
	}
	for _, call := range r.calls {
		for _, l := range r.lanes[r.decls[call.Protocol.Text]] {
			last := call.Channels[len(call.Channels)-1]
			r.insert(r.endOfName(last), ", "+r.name(r.sites[call].owner, r.passed(call, l)))
		}
	}
}

func (r *renderer) number(in *syntax.Protocol, step syntax.Step) string {
	if r.numbers[step] == 0 {
		for i, step := range r.numbered(r.patch, in) {
			r.numbers[step] = i + 1
		}
	}
	return strconv.Itoa(r.numbers[step])
}

func (r *renderer) event(in *syntax.Protocol, e event) string {
	var parts []string
	for _, step := range e.path {
		parts = append(parts, cmp.Or(aliasOf(step), r.number(in, step)))
		if call, ok := step.(*syntax.Invoke); ok {
			in = r.decls[call.Protocol.Text]
		}
	}
	return e.role + "@" + strings.Join(parts, ".")
}

// renumber keeps the file's events on their steps. One in a function belongs to the protocol
// that calls all the others; if there is none, and it has a number, renumber reports false.
func (r *renderer) renumber() bool {
	top := slices.IndexFunc(r.own, func(p *syntax.Protocol) bool { return r.height[p.Name.Text] == len(r.own)-1 })
	for _, e := range r.file.Events {
		in := r.syncs[e]
		if in == nil && top >= 0 {
			in = r.own[top]
		}
		for _, part := range e.Label {
			isNumber := strings.Trim(part.Text, "0123456789") == ""
			var step syntax.Step
			if in != nil {
				step = r.stepAt(in, part.Text)
			}
			if isNumber && step == nil {
				return false
			} else if isNumber {
				r.replace(r.offset(part.Start), len(part.Text), r.number(in, step))
			}
			if call, ok := step.(*syntax.Invoke); ok {
				in = r.decls[call.Protocol.Text]
			}
		}
	}
	return true
}
