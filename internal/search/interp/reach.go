package interp

import "slices"

// roots visits the values that a goroutine can still use.
func (g *Goroutine) roots(visit func(Value)) {
	for i := range g.frames {
		f := &g.frames[i]
		for _, slot := range f.step().Live() {
			visit(f.slots[slot])
		}
		for _, c := range f.deferred {
			visit(c.callee)
			for _, arg := range c.args {
				visit(arg)
			}
		}
		if f.panic != nil {
			visit(f.panic.value)
		}
	}
}

// A Reach records which of 64 groups of roots lead to each object.
type Reach struct {
	state  *State
	groups []uint64 // by object
	adding uint64
	visit  func(Value)
	work   int
}

// Reset starts anew on a state, with nothing reached.
func (r *Reach) Reset(s *State) {
	r.state, r.visit = s, r.add
	r.groups = slices.Grow(r.groups[:0], len(s.heap))[:len(s.heap)]
	clear(r.groups)
}

func (r *Reach) add(v Value) {
	v = r.state.Resolve(v)
	for _, item := range v.Items() {
		r.add(item)
	}
	if v.Object != 0 && r.adding&^r.groups[v.Object] != 0 {
		r.groups[v.Object] |= r.adding
		r.work++
		r.state.heap[v.Object].references(r.visit)
	}
}

// AddGoroutine puts what a goroutine can reach into some groups.
func (r *Reach) AddGoroutine(g *Goroutine, groups uint64) {
	r.adding = groups
	g.roots(r.visit)
}

// AddGlobals puts what package-level variables lead to into some groups.
func (r *Reach) AddGlobals(groups uint64) {
	r.adding = groups
	for _, ref := range r.state.globals {
		r.add(pointer(ref, 0))
	}
}

// AddClient puts what further calls of the client can reach into some groups.
func (r *Reach) AddClient(groups uint64) {
	r.adding = groups
	r.add(r.state.reserve)
}

// Groups returns those that reach an object.
func (r *Reach) Groups(ref Ref) uint64 { return r.groups[ref] }

// Sharers returns, by object, the groups that reach it.
func (r *Reach) Sharers() []uint64 { return r.groups }

// Work returns the steps that have been spent since it was last called.
func (r *Reach) Work() int {
	work := r.work
	r.work = 0
	return work
}

// IsExcused reports whether the run has kept a context from outside silent, while the code can still
// cancel one that it derived from it. The state must be sealed.
func (s *State) IsExcused() bool { return len(s.excuses) > 0 }

// HasClient reports whether the client can make further calls.
func (s *State) HasClient() bool { return !s.reserve.IsZero() }

// IsCrashing reports whether the process is about to end with a panic that may rest on an impossible value.
func (s *State) IsCrashing() bool { return s.isCrashing }

// Guess returns the last value that the run has made up and acted on, or nil.
func (s *State) Guess() *Origin { return s.guess }
