package machine

import (
	"bytes"
	"cmp"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A program does not say which branch it is in: its messages show that, sooner or
// later. So a session keeps every reading of the run so far, each with its own path.
// A step drops the readings that it does not fit, and is a fault if it fits none.

// A reading is one way to match a run with a path of the protocol. It never changes.
type reading struct {
	left      agenda
	seen      []*logic.Term    // by role and slot: the latest value that the role has sent or received
	performed []protocol.Event // those of the declared waiters that have happened

	// broken is an ordering that the run has not kept to. It counts once the
	// readings without one are gone.
	broken *diag.Finding

	key []byte // nil after a change
}

// mostReadings bounds the readings of one run.
const mostReadings = 1000

func (r reading) keyed() reading {
	if r.key != nil {
		return r
	}
	r.key = r.left.appendKey(appendInts(make([]byte, 0, 64), bits(r.broken != nil), len(r.performed)), nil)
	for _, e := range r.performed {
		r.key = appendInts(r.key, e.Index, int(e.Side))
	}
	for _, constant := range r.seen {
		r.key = appendConstant(r.key, cmp.Or(constant, logic.Nil))
	}
	return r
}

func (r reading) with(left agenda) reading {
	r.left, r.key = left, nil
	return r
}

func (r reading) breaking(fault *diag.Finding) reading {
	r.broken, r.key = cmp.Or(r.broken, fault), nil
	return r
}

// revise replaces each reading by those that a step leads to. If there are none, next says why.
func (m *motion) revise(next func(reading) ([]reading, *diag.Finding)) {
	s := m.session
	if s == nil || m.fault != nil {
		return
	}
	var readings []reading
	var fault *diag.Finding
	for _, r := range s.readings {
		fitting, misfit := next(r)
		if fault = likelier(fault, misfit); misfit != nil && misfit.Kind == diag.Unsupported {
			m.stop(misfit)
		}
		for _, r := range fitting {
			readings = append(readings, r.keyed())
		}
	}
	slices.SortStableFunc(readings, func(a, b reading) int { return bytes.Compare(a.key, b.key) })
	readings = slices.CompactFunc(readings, func(a, b reading) bool { return bytes.Equal(a.key, b.key) })
	switch {
	case len(readings) == 0:
		m.stop(s.certain(fault))
	case len(readings) > mostReadings:
		m.stop(faultf(diag.Unsupported, s.pos, "the run fits more than %d paths of the protocol at once, which is the limit", mostReadings))
	case !slices.ContainsFunc(readings, func(r reading) bool { return r.broken == nil }):
		m.stop(s.certain(readings[0].broken))
	default:
		s.readings = readings
	}
}

// likelier prefers the fault of a reading in which the step was at least due.
func likelier(a, b *diag.Finding) *diag.Finding {
	if a == nil || b != nil && a.Kind == diag.Protocol && b.Kind != diag.Protocol {
		return b
	}
	return a
}

// certain turns a fault into an open question if a missing reading could excuse it.
func (s *session) certain(fault *diag.Finding) *diag.Finding {
	if s.incomplete {
		return faultf(diag.Unsupported, fault.Pos, "a role has acted too many rounds ahead to tell whether this is a fault: %s", fault.Message)
	}
	return fault
}

// mostRoundsSkipped bounds how often one step passes the same fold on the way to its event.
const mostRoundsSkipped = 4

// opened returns the agendas that a stands for, opened until needs asks for no more.
// It reports whether it left some out because a loop could go round without an answer.
func (s *script) opened(a agenda, needs func(agenda) *item) (ways []agenda, cut bool) {
	passes := map[*fold]int{}
	var open func(a agenda)
	open = func(a agenda) {
		switch folded := needs(a); {
		case folded == nil:
			ways = append(ways, a)
		case passes[folded.fold] == mostRoundsSkipped || len(ways) > mostReadings:
			cut = true
		default:
			passes[folded.fold]++
			for _, way := range s.unfold(a, folded, nil) {
				open(way)
			}
			passes[folded.fold]--
		}
	}
	open(a)
	return ways, cut
}

// unlessAwaited returns the readings that r stands for, as broken where e is still to
// complete.
func (s *session) unlessAwaited(r reading, e protocol.Event, fault func() *diag.Finding) (readings []reading) {
	ways, cut := s.opened(r.left, func(a agenda) *item { _, possible := a.awaits(e, nil, nil); return possible })
	s.incomplete = s.incomplete || cut
	for _, way := range ways {
		next := r.with(way)
		if certain, _ := way.awaits(e, nil, nil); certain {
			next = next.breaking(fault())
		}
		readings = append(readings, next)
	}
	return readings
}

func appendConstant(key []byte, t *logic.Term) []byte {
	if t.Sort != logic.Int {
		return append(appendInts(key, int(t.Sort), len(t.Name)), t.Name...)
	}
	key = appendInts(key, int(t.Sort), t.Value.Sign()+1, len(t.Value.Bits()))
	for _, word := range t.Value.Bits() {
		key = appendInts(key, int(word))
	}
	return key
}
