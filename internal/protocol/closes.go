package protocol

import (
	"maps"
	"slices"
)

// closes holds the channels that may be closed at some point, each with the step
// that closes it. It is nil at a point that no run reaches.
type closes map[*Channel]Step

// with returns the channels of both. It may change c.
func (c closes) with(other closes) closes {
	if c == nil {
		return maps.Clone(other)
	}
	maps.Copy(c, other)
	return c
}

// A closeFlow checks that nothing follows a close on its channel.
type closeFlow struct {
	*judge
	atHead map[*LoopPart]closes
	atExit map[*Loop]closes
}

func (f *closeFlow) sequence(steps Sequence, closed closes) closes {
	for _, step := range steps {
		if closed == nil {
			return nil
		}
		switch step := step.(type) {
		case *Transmission:
			if f.use(step.Channel, step, closed); step.Message.Closes() {
				closed[step.Channel] = step
			}
		case *Call:
			Sequence{step}.EachUse(func(c *Channel, _ Step) { f.use(c, step, closed) })
			for parameter := range f.structure(step.Callee) {
				closed[step.Channels[parameter.Index]] = step
			}
		case *Jump:
			if step.To != nil {
				f.atHead[step.To] = f.atHead[step.To].with(closed)
			} else {
				f.atExit[step.Loop] = f.atExit[step.Loop].with(closed)
			}
			return nil
		case *Loop:
			closed = f.loop(step, closed)
		case *Any:
			closed = f.any(step, closed)
		default:
			var after closes
			for _, inner := range Inside(step) {
				after = after.with(f.sequence(inner, maps.Clone(closed)))
			}
			closed = after
		}
	}
	return closed
}

func (f *closeFlow) use(c *Channel, step Step, closed closes) {
	if closer := closed[c]; closer != nil {
		f.broken(step.Position(), "nothing may follow the close of %s at %s", c, closer.Position().Short())
	}
}

// any takes the arms in their order, and then in the reverse, which puts each before each other.
func (f *closeFlow) any(a *Any, before closes) (after closes) {
	after = maps.Clone(before)
	for _, arm := range a.Arms {
		after = f.sequence(arm, after)
	}
	if len(after) == len(before) {
		return after
	}
	for _, arm := range slices.Backward(a.Arms) {
		before = f.sequence(arm, before)
	}
	return after
}

func (f *closeFlow) loop(l *Loop, closed closes) closes {
	f.atHead[l.Parts[0]] = f.atHead[l.Parts[0]].with(closed)
	ran := map[*LoopPart]int{} // one more than the size of the set that it last ran with
	for again := true; again; {
		again = false
		for _, part := range l.Parts {
			if entry := f.atHead[part]; entry != nil && ran[part] <= len(entry) {
				ran[part], again = len(entry)+1, true
				f.atExit[l] = f.atExit[l].with(f.sequence(part.Body, maps.Clone(entry)))
			}
		}
	}
	return maps.Clone(f.atExit[l])
}
