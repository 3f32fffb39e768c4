package property

import (
	"fmt"
	"reflect"
	"slices"

	"mercurius/internal/protocol"
)

// A plan is a program that follows a protocol, in a form that can be written in core or
// in Go, and mutated. Every function takes all the channels and all the signals.
type plan struct {
	*protocol.Protocol
	capacities []int // that Go makes the channels with
	signals    []*signal
	roles      []*function
	helpers    []*function
}

type function struct {
	role *protocol.Role // nil for a helper
	name string
	body code
}

type code []*statement

type statement struct {
	action  action
	channel *protocol.Channel
	message string // as the protocol writes it, to be sent or received
	signal  *signal
	callee  *function
	blocks  []code
	tags    []string // of a follow: the message that opens each block
	mutex   string   // of a locked block: the field, and R for a reader
}

type action uint8

const (
	sendAction action = iota
	receiveAction
	notifyAction
	waitAction
	callAction
	forkAction   // runs the blocks in threads, and joins them
	detachAction // in Go: runs its block in a goroutine that no one joins
	decideAction // runs the block that an input picks
	followAction // receives, and runs the block that the message picks
	selectAction // in Go: runs the block whose first statement can receive
	lockedAction // in Go: runs its block under a mutex
	maybeAction  // runs its block for some inputs
	loopAction
	continueAction
	breakAction
	returnAction
)

// A planner projects a protocol on its roles. It handles the choices that the generator
// of tame protocols writes, and gives up on others.
type planner struct {
	dice
	*plan
	wiring
	role   *protocol.Role
	parts  map[*protocol.LoopPart]*function // for the loops that the role does by recursion
	inGo   bool
	mutex  string // that the opening senders of an any hold, if they do
	failed bool
}

// planFor returns a correct program for a verified protocol whose sync lines all go forward, or nil.
//
// It is correct since the order of the text is one of its runs, whatever it makes of a par,
// and since it keeps to every sync line.
func planFor(d dice, p *protocol.Protocol, inGo bool, mutex string) *plan {
	g := &planner{dice: d, plan: &plan{Protocol: p}, inGo: inGo, mutex: mutex}
	for _, c := range p.Channels {
		if g.capacities = append(g.capacities, int(c.Capacity)); c.Capacity == protocol.Unbounded {
			g.capacities[c.Index] = d.IntN(4)
		}
	}
	for _, role := range p.Roles {
		g.roles = append(g.roles, &function{role: role, name: "play" + role.Name})
	}
	g.wire(inGo)
	for _, f := range g.roles {
		g.role, g.parts = f.role, map[*protocol.LoopPart]*function{}
		f.body = g.sequence(p.Body)
	}
	if g.failed {
		return nil
	}
	return g.plan
}

func (g *planner) sequence(steps protocol.Sequence) (c code) {
	for i := 0; i < len(steps); i++ {
		switch step := steps[i].(type) {
		case *protocol.Transmission:
			c = append(c, g.transmission(step)...)
		case *protocol.Par:
			c = append(c, g.par(step)...)
		case *protocol.Choice:
			// What follows an empty branch tells its receiver that it was picked.
			var sequel protocol.Sequence
			if t, ok := append(slices.Clip(steps), nil)[i+1].(*protocol.Transmission); ok && t.To == g.role && slices.ContainsFunc(step.Branches, isEmpty) {
				sequel = protocol.Sequence{t}
			}
			if c = append(c, g.choice(step, sequel)...); sequel != nil {
				// A signal that is due between the two would come too late.
				g.failed, i = g.failed || g.after[anchor{g.role, step, nil}] != nil, i+1
				continue
			}
		case *protocol.Any:
			c = append(c, g.any(step)...)
		case *protocol.Loop:
			c = append(c, g.loop(step)...)
		case *protocol.Jump:
			return append(c, g.jump(step.Loop, step.To)...)
		}
		c = append(c, g.after[anchor{g.role, steps[i], nil}]...)
	}
	if len(c) > 0 && g.chance(15) && c.standsAlone() {
		return code{{action: callAction, callee: g.helper(c)}}
	}
	return c
}

func isEmpty(b *protocol.Branch) bool { return len(b.Body) == 0 }

func (g *planner) helper(body code) *function {
	g.helpers = append(g.helpers, &function{name: fmt.Sprint("help", len(g.helpers)), body: body})
	return g.helpers[len(g.helpers)-1]
}

// standsAlone reports whether c can be the body of a function: it neither jumps nor tells branches apart.
func (c code) standsAlone() bool {
	return c.jumpless() && !slices.Contains(tags, c[0].message) &&
		(c[0].action != waitAction || len(c) == 1)
}

var tags = slices.Concat(tagsByType, tagsByFormula, []string{closeMessage})

func (c code) jumpless() bool {
	return !slices.ContainsFunc(c, func(s *statement) bool {
		return s.action >= continueAction || !slices.Concat(s.blocks...).jumpless()
	})
}

func (g *planner) transmission(t *protocol.Transmission) code {
	e := t.EventOf(g.role)
	if e.Role() != g.role {
		return nil
	}
	step := &statement{action: [...]action{protocol.Send: sendAction, protocol.Receive: receiveAction}[e.Side], channel: t.Channel, message: t.Message.Text}
	return append(slices.Clone(g.before[e]), step)
}

func (g *planner) par(par *protocol.Par) code {
	var arms []code
	for _, arm := range par.Arms {
		if c := g.sequence(arm); len(c) > 0 {
			arms = append(arms, c)
		}
	}
	if len(arms) == 2 && g.inGo && len(g.Loops) == 0 && g.chance(25) && arms[0][0].action == receiveAction && arms[1][0].action == receiveAction && !slices.Concat(arms...).mentionsBid() {
		// Either arm may come first. The rest keeps to the order of the text.
		return code{{action: selectAction, blocks: []code{slices.Concat(arms...), slices.Concat(arms[1][:1], arms[0], arms[1][1:])}}}
	} else if len(arms) > 1 && g.chance(60) {
		return code{{action: forkAction, blocks: arms}}
	}
	return slices.Concat(arms...)
}

// any has the receiver serve as many arms as there are, by their tags unless they are alike.
func (g *planner) any(a *protocol.Any) (c code) {
	for i, arm := range a.Arms {
		if g.role != a.Opening(0).To {
			own := g.sequence(arm)
			if g.role == a.Opening(i).From && g.mutex != "" {
				own = code{{action: lockedAction, mutex: g.mutex, blocks: []code{own}}}
			}
			c = append(c, own...)
			continue
		}
		var blocks []code
		for j, arm := range a.Arms {
			blocks = append(blocks, g.sequence(arm))
			g.failed = g.failed || g.before[a.Opening(j).Event(protocol.Receive)] != nil
		}
		if slices.ContainsFunc(blocks, func(c code) bool { return !reflect.DeepEqual(c, blocks[0]) }) {
			blocks[0] = g.follow(blocks)
		}
		c = append(c, blocks[0]...)
	}
	return c
}

func (g *planner) choice(choice *protocol.Choice, sequel protocol.Sequence) code {
	var blocks []code
	decides := false
	for _, b := range choice.Branches {
		blocks = append(blocks, slices.Concat(g.sequence(b.Body), g.after[anchor{g.role, choice, b}], g.sequence(sequel)))
		if !isEmpty(b) {
			decides = b.Body[0].(*protocol.Transmission).From == g.role
		}
	}
	if decides {
		return code{{action: decideAction, blocks: blocks}}
	} else if !slices.ContainsFunc(blocks, func(c code) bool { return !reflect.DeepEqual(c, blocks[0]) }) {
		return blocks[0]
	}
	return g.follow(blocks)
}

// follow returns the code that tells blocks apart by their first messages.
func (g *planner) follow(blocks []code) code {
	var channels []*protocol.Channel
	for _, c := range blocks {
		if len(c) > 0 && c[0].action == receiveAction && c[0].message != offerMessage && !slices.Contains(channels, c[0].channel) {
			channels = append(channels, c[0].channel)
		}
	}
	if g.inGo && len(channels) == len(blocks) {
		return code{{action: selectAction, blocks: blocks}}
	}
	follow := &statement{action: followAction}
	for _, c := range blocks {
		if len(c) == 0 || c[0].action != receiveAction || !slices.Contains(tags, c[0].message) || slices.Contains(follow.tags, c[0].message) ||
			follow.channel != nil && c[0].channel != follow.channel {
			g.failed = true
			return nil
		}
		follow.channel, follow.tags, follow.blocks = c[0].channel, append(follow.tags, c[0].message), append(follow.blocks, c[1:])
	}
	return code{follow}
}

// loop makes a for statement, or a function for each part.
func (g *planner) loop(l *protocol.Loop) code {
	if !(protocol.Sequence{l}).Involves(g.role) {
		return nil
	}
	body := func(part *protocol.LoopPart) code {
		if g.failed = g.failed || !part.Body.Involves(g.role); l.Recursive && part.Body.Ends() {
			return append(g.sequence(part.Body), g.jump(l, nil)...)
		}
		return g.sequence(part.Body)
	}
	if len(l.Parts) == 1 && g.chance(65) {
		return code{{action: loopAction, blocks: []code{body(l.Parts[0])}}}
	}
	for _, part := range l.Parts {
		g.parts[part] = g.helper(nil)
	}
	for _, part := range l.Parts {
		g.parts[part].body = body(part)
	}
	first := g.parts[l.Parts[0]]
	delete(g.parts, l.Parts[0])
	return code{{action: callAction, callee: first}}
}

// jump goes on with a part of l, or with none leaves it.
func (g *planner) jump(l *protocol.Loop, to *protocol.LoopPart) code {
	switch byRecursion := g.parts[l.Parts[0]] != nil; {
	case byRecursion && to != nil:
		return code{{action: callAction, callee: g.parts[to]}, {action: returnAction}}
	case byRecursion:
		return code{{action: returnAction}}
	case to != nil:
		return code{{action: continueAction}}
	}
	return code{{action: breakAction}}
}
