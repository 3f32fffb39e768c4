package order

// A route is a path from the start of a protocol, or of a call.
type route struct {
	picks  *picks
	length int64 // in transmissions

	// These count the transmissions up to and including the source and the target.
	// They are 0 where the route does not have one.
	sourceAt, targetAt int64
}

// picks is a list of decisions: the first, then the second, or else one pick.
type picks struct {
	first, second *picks
	pick          int
}

// Whether a route enters an arm of a par that never ends is a decision too.
const (
	enterArm = iota
	skipArm
)

// longestRoute is where lengths stop growing, well short of overflow.
const longestRoute = 1 << 60

func (r route) picking(pick int) route { return r.then(route{picks: &picks{pick: pick}}) }

func (r route) then(next route) route {
	if next.sourceAt > 0 {
		r.sourceAt = min(r.length+next.sourceAt, longestRoute)
	}
	if next.targetAt > 0 {
		r.targetAt = min(r.length+next.targetAt, longestRoute)
	}
	r.length = min(r.length+next.length, longestRoute)
	if r.picks == nil {
		r.picks = next.picks
	} else if next.picks != nil {
		r.picks = &picks{first: r.picks, second: next.picks}
	}
	return r
}
