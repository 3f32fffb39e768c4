package verify

import (
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// An action is a step of a thread's summary.
type action struct {
	kind  actionKind
	at    moment
	path  *path
	pos   diag.Pos
	party *party    // nil if the thread plays no role, or not always the same
	after []*action // in its own thread, or the fork of that thread
	loop  *loop     // the innermost whose general round it is in; for repeating, the one that repeats

	fact      *logic.Term // holds once the action is over
	continues *logic.Term // false where the program ends here

	object  *object
	child   *thread     // for forking
	joins   []*thread   // for joining
	matches []match     // for stepping
	message value       // for stepping and sending
	amount  *logic.Term // for adding and subtracting
	open    *logic.Term // for receiving: whether it got a value, if the executor has left that open
	paired  bool        // one half of an addition and a subtraction that belong together
	carried []carry     // for entering and repeating
	ears    []ear       // for a step that is a case of a select
	once    *cell       // for a close that several calls of Do stand for
	pending bool        // in a replayed run, its thread is stuck here
	shared  bool        // for locking and unlocking: as a reader
	under   []hold      // for one that can block: what its thread surely holds

	performing map[protocol.Event]*logic.Term // kept by performs
}

type actionKind uint8

const (
	marking  actionKind = iota // only a point that others can be ordered against
	entering                   // the head of a loop's general round
	repeating
	making // an object, in a loop
	locking
	draining // a writer's wait for the readers
	unlocking
	forking
	joining
	stepping // a send or a receive of the protocol
	sending
	receiving
	closing
	disposing
	adding
	subtracting // a count-down, or a wait group's Done
	waiting
)

func (a *action) blocks() bool { return a.kind == sending || a.kind == receiving || a.kind == waiting }

// act appends a to t's summary. Its predecessors skip the actions of other
// branches, which would only put false cycles into the graph.
func (t *thread) act(a *action) *action {
	a.at, a.path, a.pos, a.party = t.now(), t.path, t.pos, t.soleParty()
	if a.loop == nil && len(t.loops) > 0 {
		a.loop = t.loops[len(t.loops)-1]
	}
	if a.kind >= forking && t.afterRecursion() {
		t.unsupported("a recursive call that is followed by communication is not supported; put it in tail position")
	}
	var apart []*action
	seen := map[*action]bool{}
	for todo := slices.Clone(t.tips); len(todo) > 0; todo = todo[1:] {
		switch before := todo[0]; {
		case seen[before]:
		case !before.path.excludes(a.path):
			seen[before], a.after = true, append(a.after, before)
		default:
			seen[before], todo = true, append(todo, before.after...)
		}
	}
	for _, tip := range t.tips {
		if !slices.Contains(a.after, tip) {
			apart = append(apart, tip)
		}
	}
	t.tips, t.summary, t.actions = append(apart, a), append(t.summary, a), append(t.actions, a)
	if a.object != nil && a.kind != making {
		a.object.actions = append(a.object.actions, a)
	}
	return a
}

// here returns an action that stands for t's present. A fork is no such action,
// since the new thread follows it.
func (t *thread) here() *action {
	if t.mark == nil || t.mark != t.tips[len(t.tips)-1] || t.mark.path != t.path {
		t.mark = t.act(&action{kind: marking})
	}
	return t.mark
}

// who names the thread that performs a.
func (a *action) who() string {
	switch {
	case a.party != nil:
		return a.party.role.Name
	case a.at.thread.parent == nil:
		return a.at.thread.entry.Name
	}
	return "a thread with no role"
}

// observable reports whether another thread can tell that a has happened.
func (a *action) observable() bool {
	return a.kind == stepping || a.object != nil && a.kind != making && !a.object.ignored
}
