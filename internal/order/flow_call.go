package order

import (
	"fmt"
	"slices"

	"mercurius/internal/protocol"
)

// A summary is what one call, and so every call like it, does to one state.
type summary struct {
	call           *protocol.Call
	ends, failures []state
}

type summaryKey struct {
	callee *protocol.Protocol
	rest   string
}

// outside stands in a summary for a source or a target that came before the call.
var outside = &protocol.Transmission{}

func (f *flow) call(c *protocol.Call, states []state) []state {
	if c.Pinned {
		return f.enter(c, states)
	}
	var ends []state
	for _, s := range states {
		entry := s
		entry.route, entry.source, entry.target = route{}, outside, outside
		key := summaryKey{c.Callee, fmt.Sprint(c.Roles, c.Channels, s.phase, s.behind, s.after, s.rooms, lineKeys(s.marks), lineKeys(s.promises))}
		if f.summaries[key] == nil {
			earlier := f.failures
			f.failures = failures{}
			inner := f.enter(c, []state{entry})
			f.summaries[key], f.failures = &summary{c, inner, f.failures.states}, earlier
		}
		sum := f.summaries[key]
		for _, failure := range sum.failures {
			if len(f.failures.states) < f.mostNamed {
				f.record(sum.apply(c, s, failure))
			}
		}
		for _, end := range sum.ends {
			ends, _ = f.keep(ends, sum.apply(c, s, end))
		}
	}
	return ends
}

func (f *flow) enter(c *protocol.Call, states []state) []state {
	return f.closeLines(f.sequence(c.Body(), states), func(line *protocol.Sync) bool { return slices.Contains(c.Syncs(), line) })
}

func lineKeys(lines []*protocol.Sync) (keys []string) {
	for _, line := range lines {
		keys = append(keys, fmt.Sprintf("%p", line))
	}
	return keys
}

// apply turns a result of the summary into one of the call c, entered in state s.
func (sum *summary) apply(c *protocol.Call, s, result state) state {
	own := func(inner, outer *protocol.Transmission) *protocol.Transmission {
		if inner == outside {
			return outer
		} else if inner == nil || c == sum.call {
			return inner
		}
		return c.Counterpart(inner, sum.call)
	}
	result.source, result.target, result.route = own(result.source, s.source), own(result.target, s.target), s.route.then(result.route)
	return result
}
