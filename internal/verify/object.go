package verify

import (
	"cmp"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// An object is something that threads synchronise through.
type object struct {
	kind    objectKind
	name    string
	pos     diag.Pos
	site    *site
	path    *path
	address *logic.Term
	size    *logic.Term // a channel's capacity, or a latch's count

	channel  *protocol.Channel // nil outside the protocol
	opened   []*logic.Term     // the paths on which a core program opens that channel
	declared []protocol.Event  // a signal's trigger, then its waiters
	repeated bool              // it is made in a loop

	// A channel of the protocol can be needed before it is made, or be made several times.
	// All its uses then count on one object.
	unmade  bool
	same    *object // that one
	edition int

	lock *lock // of a mutex

	actions []*action
	users   []*thread

	foreign bool  // it comes from code or memory that is not followed
	cancels bool  // it is a context's
	offered bool  // a select that is not followed may send on it
	counted bool  // a receive has taken its value to be that of a send
	escaped *loss // it goes to such code or memory
	vague   *loss // it is used in a way whose order is not modelled
	ignored bool  // the link leaves it out
}

type objectKind uint8

const (
	channel objectKind = iota
	latch
	group
	timer
	mutex
)

func (k objectKind) String() string {
	return [...]string{"channel", "signal", "wait group", "timer", "mutex"}[k]
}

func (t *thread) newObject(kind objectKind, name string) *object {
	o := &object{kind: kind, name: name, pos: t.pos, site: t.site, path: t.path, address: t.newAddress(name), repeated: len(t.loops) > 0}
	if name == "" {
		o.name = "the " + kind.String() + " made at " + t.pos.Short()
	}
	if t.objects = append(t.objects, o); o.repeated && kind != timer {
		t.act(&action{kind: making, object: o})
	}
	return o
}

func (t *thread) makeChannel(name string, capacity *logic.Term) *object {
	o := t.newObject(channel, name)
	o.size = capacity
	if c := t.plan.channels[o.site]; c != nil {
		t.bind(o, c)
	}
	return o
}

// on runs do for each object that v can refer to.
func (t *thread) on(v value, verb string, do func(*object) value) value {
	return t.across(v, func(to target) value {
		o, ok := to.(*object)
		if ok {
			if o.kind == channel && o.channel == nil {
				t.resolveWatches()
			}
			return do(t.standIn(o))
		}
		f := diag.Findingf(diag.Deadlock, t.pos, "%s %s a nil channel, which blocks for ever", t.here().who(), verb)
		if verb == "closes" {
			f = diag.Findingf(diag.Protocol, t.pos, "%s closes a nil channel, which panics", t.here().who())
		}
		t.require(logic.False, func(*logic.Evaluator) diag.Finding { return f })
		t.doubtAll(nil)
		t.path = nil
		return value{}
	})
}

func (t *thread) onGroup(pointer value, do func(*object)) {
	t.deref(pointer, func(c *cell) value {
		return t.on(t.read(c), "uses", func(o *object) value { do(o); return value{} })
	})
}

// close is a step of the protocol on the paths where a close is due.
func (t *thread) close(o *object) {
	if n := len(t.onces); n > 0 && t.path == t.onces[n-1].path {
		t.onces[n-1].closes = append(t.onces[n-1].closes, o)
		return
	} else if t.plan.renewed[o.channel] {
		t.unsupported("closing %s, which is made anew for each message that names it, is not supported", o.name)
	}
	entry, due := t.path, logic.False
	if o.channel != nil {
		due = t.closeIsDue(o.channel)
	} else if t.hasEndpoint(o) {
		due = logic.True
	}
	asStep, aside := entry.split(due)
	if t.path = asStep; asStep != nil {
		t.sendMessage(o, boxed(zero(datatype.CloseType), datatype.CloseType), datatype.CloseType)
	}
	if t.path = aside; aside != nil {
		t.operate(o, &action{kind: closing})
	}
	t.path = entry
}

func (t *thread) addToGroup(o *object, amount *logic.Term) {
	if amount.IsConst() && amount.Value.Sign() < 0 {
		t.operate(o, &action{kind: subtracting, amount: logic.Neg(amount)})
		return
	}
	if t.possible(logic.Lt(amount, logic.Number(0))) {
		t.blur(o, "is given an amount that may be negative")
	}
	t.operate(o, &action{kind: adding, amount: amount})
}

func (t *thread) spawnInGroup(o *object, instr *core.Instr, callee value) {
	t.operate(o, &action{kind: adding, amount: logic.Number(1), paired: true})
	t.spawn(instr.Role, callee, nil, func(child *thread) {
		child.operate(o, &action{kind: subtracting, amount: logic.Number(1), paired: true})
	})
}

// operate adds to t's summary an action that is no step of the protocol.
func (t *thread) operate(o *object, a *action) {
	switch {
	case o.kind == timer:
		return
	case o.foreign:
		t.foreignOperation("this uses " + o.origin() + ", so it cannot be checked")
		return
	}
	if a.kind == sending || a.kind == receiving || a.kind == closing {
		t.checkValuesFollowed(o, a)
	}
	a.object = o
	o.usedBy(t)
	t.act(a)
	if a.blocks() {
		t.waitHolding(a)
		t.pause(func() *logic.Term { return o.looksOpen(a) })
	}
}

// origin describes a foreign object.
func (o *object) origin() string {
	if o.cancels {
		return "context cancellation, which is not supported"
	}
	return "the " + o.kind.String() + " in " + o.name + ", which comes from code or memory that is not followed"
}

func (o *object) usedBy(t *thread) {
	if !slices.Contains(o.users, t) {
		o.users = append(o.users, t)
	}
}

// blur gives up on the order that o gives.
func (t *thread) blur(o *object, reason string) {
	if t.loseValues(o); o.channel != nil {
		t.unsupported("%s %s, which is not supported", o.name, reason)
	} else if o.usedBy(t); o.vague == nil {
		o.vague = &loss{reason: reason, pos: t.pos}
	}
}

func (t *thread) loseObject(o *object, how loss) {
	if o.kind == channel && o.channel == nil && !o.foreign {
		t.resolveWatches()
	}
	switch {
	case o.foreign || o.kind == timer:
	case o.channel != nil:
		t.unsupported("channel %s %s, so what happens to it cannot be checked", o.name, how.reason)
	case t.possible(logic.True):
		t.loseValues(o)
		o.usedBy(t)
		o.escaped = cmp.Or(o.escaped, &how)
	}
}

// foreignOperation records that t does something that may block, or release
// others, in a way that is not followed. It matters only if t matters.
func (t *thread) foreignOperation(text string) {
	if !t.possible(logic.True) {
		return
	}
	f := diag.Findingf(diag.Unsupported, t.pos, "%s", text)
	t.strays = append(t.strays, f)
	t.doubt(f)
}
