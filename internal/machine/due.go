package machine

import (
	"cmp"
	"fmt"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// A duty is an event that its role may have to perform next.
type duty struct {
	protocol.Event
	item *item // nil while the event is inside a fold

	// folded is the fold to open next to learn whether the event is due. It is nil if it is.
	folded *item
	ears   protocol.Ears
}

// duties appends what a role may have to do next.
//
//	An event is due when its role has completed all its events that the path puts
//	before it. The arms of a par put none before one another.
func (a agenda) duties(role *protocol.Role, duties []duty) []duty {
	w := dutyWalk{role, duties}
	w.through(a, nil)
	return w.duties
}

type dutyWalk struct {
	role   *protocol.Role
	duties []duty
}

// through reports whether the role may have nothing to do in a. folded is the first
// fold on the way in which it may have had something to do.
func (w *dutyWalk) through(a agenda, folded *item) (passes bool, _ *item) {
	for _, it := range a {
		passes = true
		switch t := it.transmission; {
		case it.fold != nil:
			outlook := it.fold.forRole(w.role)
			for _, t := range outlook.first {
				folded = cmp.Or(folded, it)
				w.duties = append(w.duties, duty{t.EventOf(w.role), nil, folded, it.ears})
			}
			passes = outlook.passes
		case t == nil:
			before := folded
			for _, arm := range it.arms {
				armPasses, armFolded := w.through(arm, before)
				passes, folded = passes && armPasses, cmp.Or(folded, armFolded)
			}
		case t.To == w.role || t.From == w.role && it.place == 0:
			w.duties, passes = append(w.duties, duty{t.EventOf(w.role), it, folded, it.ears}), false
		}
		if !passes {
			return false, folded
		}
	}
	return true, folded
}

// holdup returns a sync line that keeps a due event from starting. If it is not yet
// known whether one does, it returns the fold to open.
//
//	sync X before Y: on a path that has both, Y does not start until X has completed.
//	If a loop holds both this is about one round; otherwise about the last X and the first Y.
//
// A path is without X only once its choices have ruled X out. Staying in a loop for ever
// does not do that: a role that waits for X could never learn of it.
func (a agenda) holdup(d duty) (line *protocol.Sync, folded *item) {
	for _, line := range d.Syncs {
		if line.After != d.Event {
			continue
		}
		certain, possible := a.awaits(line.Before, line.Loop, d.item.round.of(line.Loop))
		if certain {
			return line, nil
		}
		folded = cmp.Or(folded, possible)
	}
	return nil, folded
}

// awaits reports whether e is sure to complete later within a round of a loop. If it is
// not, it returns the first fold in which e still may.
func (a agenda) awaits(e protocol.Event, loop *protocol.Loop, in *round) (certain bool, possible *item) {
	for it := range a.leaves {
		switch {
		case it.round.of(loop) != in:
		case it.fold != nil:
			if outlook := it.fold.forTransmission(sought{e.Transmission, loop}); len(outlook.first) == 0 {
				continue
			} else if !outlook.passes {
				return true, nil
			}
			possible = cmp.Or(possible, it)
		case it.transmission == e.Transmission && (e.Side == protocol.Receive || it.place == 0):
			return true, nil
		}
	}
	return false, possible
}

// event names one side of an instance, as in "S@4.4.1".
func (it *item) event(side protocol.Side) string {
	return it.transmission.Event(side).Role().Name + "@" + it.round.relabel(&it.transmission.Label).String()
}

// step returns the line of a trace for one side of an instance.
func (it *item) step(side protocol.Side, pos diag.Pos) diag.Step {
	t := it.transmission
	text := fmt.Sprintf("%s receives %s on %s", t.To, t.Noun(), t.Channel)
	if side == protocol.Send && t.Message.Closes() {
		text = fmt.Sprintf("%s closes %s", t.From, t.Channel)
	} else if side == protocol.Send {
		text = fmt.Sprintf("%s sends %s on %s", t.From, t.Noun(), t.Channel)
	}
	return diag.Step{Event: it.event(side), Text: text, Pos: pos, Round: it.round.String()}
}

// mixUp returns the race in which the receive of expected takes the message of sent,
// and the last step of its trace.
func mixUp(sent, expected *item, pos diag.Pos) (*diag.Finding, diag.Step) {
	describe := func(it *item) string {
		text := fmt.Sprintf("%s's %s (%s", it.transmission.From, it.transmission.Noun(), it.transmission.Pos.Short())
		if it.round != nil {
			text += ", round " + it.round.String()
		}
		return text + ")"
	}
	t, last := expected.transmission, expected.step(protocol.Receive, pos)
	last.Text = fmt.Sprintf("%s takes %s by mistake", t.To, describe(sent))
	return faultf(diag.Race, pos, "%s receives %s on %s where it expects %s", t.To, describe(sent), sent.transmission.Channel, describe(expected)), last
}
