package protocol

import "strconv"

// A Round is one pass through a loop.
type Round struct {
	Outer  *Round
	Loop   *Loop
	Number int // from 1
}

// Differs reports whether some loop that is around both rounds has gone round between them.
func (r *Round) Differs(other *Round) bool {
	for ; r != nil; r = r.Outer {
		for o := other; o != nil; o = o.Outer {
			if o.Loop == r.Loop {
				return o != r
			}
		}
	}
	return false
}

// String numbers the rounds from the outermost, as in "2.1". It is "" for nil.
func (r *Round) String() string {
	if r == nil {
		return ""
	} else if r.Outer == nil {
		return strconv.Itoa(r.Number)
	}
	return r.Outer.String() + "." + strconv.Itoa(r.Number)
}

// A Guide leads Unroll along one path.
type Guide interface {
	// Pick returns the index of the branch to take.
	Pick(*Choice) int

	// Serve returns which of the waiting arms comes next.
	Serve(waiting []int) int
	// Enters reports whether to run an arm of a par that never ends.
	Enters(arm Sequence) bool

	// Turn says what to do at a jump back.
	Turn(*Jump) Turn

	// Visit is given each transmission of the result, and reports whether to go on.
	Visit(*Transmission) bool
}

// A Turn is what a path does where a loop would go round.
type Turn int

const (
	GoRound Turn = iota
	Abandon      // go on with what follows, as far as roles outside the loop can
	Stop         // end here, though other arms of a par go on
)

// Unroll returns one path of p, or the start of one, as a flat protocol with no
// choices and no anys. Labels in a recursion grow with each call, as they do in a run.
func (p *Protocol) Unroll(guide Guide) *Protocol {
	u := &unroller{
		guide: guide, flat: &Protocol{Name: p.Name, Pos: p.Pos, Roles: p.Roles, Channels: p.Channels},
		prefixes: map[*Label]*Label{}, open: map[*Sync]*Sync{},
	}
	u.flat.Body, _ = u.sequence(p.Body, nil)
	u.closeLines(func(*Sync) bool { return true })
	return u.flat
}

type unroller struct {
	guide    Guide
	flat     *Protocol
	stopped  bool
	stranded bool              // a Stop has ended the present arm
	prefixes map[*Label]*Label // what the prefix of each running part stands for
	round    *Round
	ears     Ears

	open  map[*Sync]*Sync // the copies of lines whose round is not over
	lines []*Sync         // the keys of open, in order
}

// sequence appends the copies of steps to done. It returns the jump that ended them, if one did.
func (u *unroller) sequence(steps, done Sequence) (Sequence, *Jump) {
	var jump *Jump
	for _, step := range steps {
		if u.stopped || u.stranded || jump != nil {
			break
		}
		switch step := step.(type) {
		case *Transmission:
			done = append(done, u.transmission(step))
		case *Par:
			done = append(done, u.par(step))
		case *Choice:
			branch := step.Branches[u.guide.Pick(step)]
			u.ears = u.ears.With(branch.Ears...)
			done, jump = u.sequence(branch.Body, done)
		case *Any:
			done = u.any(step, done)
		case *Call:
			done, _ = u.sequence(step.Body(), done)
		case *Loop:
			done, jump = u.loop(step, done)
		case *Jump:
			jump = step
		}
	}
	return done, jump
}

func (u *unroller) par(par *Par) *Par {
	copied, stranded := &Par{Pos: par.Pos}, false
	defer func() { u.stranded = stranded }()
	for _, arm := range par.Arms {
		if !u.stopped && (arm.Ends() || u.guide.Enters(arm)) {
			steps, _ := u.sequence(arm, nil)
			copied.Arms, stranded, u.stranded = append(copied.Arms, steps), stranded || u.stranded, false
		}
	}
	return copied
}

func (u *unroller) any(a *Any, done Sequence) Sequence {
	var previous *Transmission
	for waiting := a.Waiting(); len(waiting) > 0 && !u.stopped && !u.stranded; {
		arm, opening := u.guide.Serve(waiting), len(u.flat.Transmissions)
		waiting = Without(waiting, arm)
		u.ears = u.ears.With(a.Ears(arm, waiting)...)
		done, _ = u.sequence(a.Arms[arm], done)
		u.flat.Transmissions[opening].Previous, previous = previous, u.flat.Transmissions[opening]
	}
	return done
}

func (u *unroller) loop(l *Loop, done Sequence) (Sequence, *Jump) {
	outer := u.round
	defer func() { u.round = outer }()
	part := l.Parts[0]
	prefix := u.relabel(part.Prefix)
	for number := 1; ; number++ {
		var jump *Jump
		u.round = &Round{outer, l, number}
		before, shadows := u.prefixes[part.Prefix]
		u.prefixes[part.Prefix] = prefix
		if done, jump = u.sequence(part.Body, done); jump != nil && jump.Label != nil {
			prefix = u.relabel(jump.Label)
		}
		if u.prefixes[part.Prefix] = before; !shadows {
			delete(u.prefixes, part.Prefix)
		}
		u.closeLines(func(line *Sync) bool { return line.Loop == l })
		if jump != nil && jump.Loop != l {
			return done, jump
		} else if jump == nil || jump.To == nil {
			return done, nil
		} else if turn := u.guide.Turn(jump); turn != GoRound {
			u.stranded = turn == Stop
			return done, nil
		}
		part = jump.To
	}
}

func (u *unroller) relabel(l *Label) *Label {
	if running, ok := u.prefixes[l]; ok {
		return running
	} else if l == nil {
		return nil
	}
	return &Label{u.relabel(l.Outer), l.Number, l.Alias}
}

func (u *unroller) transmission(t *Transmission) *Transmission {
	copied := &Transmission{
		Index: len(u.flat.Transmissions), Label: *u.relabel(&t.Label), Pos: t.Pos, From: t.From, To: t.To,
		Channel: t.Channel, Message: t.Message, Origin: t, Round: u.round, Opens: t.Opens,
	}
	copied.Listens, u.ears = u.ears.past(t)
	u.flat.Transmissions = append(u.flat.Transmissions, copied)
	for _, line := range t.Syncs {
		if u.open[line] == nil {
			u.open[line], u.lines = &Sync{Pos: line.Pos}, append(u.lines, line)
		}
		if line.Before.Transmission == t {
			u.open[line].Before = copied.Event(line.Before.Side)
		}
		if line.After.Transmission == t && u.open[line].After.Transmission == nil {
			u.open[line].After = copied.Event(line.After.Side)
		}
	}
	u.stopped = !u.guide.Visit(copied)
	return copied
}

// closeLines adds the lines whose round is over, if both their events happened.
func (u *unroller) closeLines(over func(*Sync) bool) {
	var left []*Sync
	for _, line := range u.lines {
		if !over(line) {
			left = append(left, line)
			continue
		}
		if copied := u.open[line]; copied.Before.Transmission != nil && copied.After.Transmission != nil {
			u.flat.addSync(copied)
		}
		delete(u.open, line)
	}
	u.lines = left
}
