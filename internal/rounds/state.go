package rounds

import (
	"cmp"
	"encoding/binary"
	"slices"

	"mercurius/internal/protocol"
)

// knowledge is a set of the subjects that rules put first. A thread or a message
// lacks one if the last occurrence of that subject is not in its past.
type knowledge [4]uint64

const mostSubjects = len(knowledge{}) * 64

var nothingKnown = knowledge{^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)}

func (k knowledge) has(subject int) bool { return k[subject/64]>>(subject%64)&1 == 1 }

func (k *knowledge) add(subject int) { k[subject/64] |= 1 << (subject % 64) }

// learn keeps only what is lacking in other too.
func (k *knowledge) learn(other knowledge) {
	for i := range k {
		k[i] &= other[i]
	}
}

// A state is the whole system between two moves.
type state struct {
	cursor    int
	turns     []turn // outermost first
	window    []item
	signalled []*protocol.Sync // whose earlier event has been unrolled in the cursor's round
	passed    []*protocol.Sync // whose later event has happened in that round
	idleJumps int
	abandoned []*protocol.Loop

	threads []thread
	objects []object
	rooms   [][]knowledge // by channel: what each free place in a small buffer tells the sender that takes it
	sealed  []bool        // by rule: the second subject of a final rule has happened

	// These are no part of the state, only of the way there.
	history  *history
	unrolled int
	started  int
}

type thread struct {
	at     Point
	kind   int // which thread of the summaries it is
	joined bool
	lacks  knowledge
	rested bool // it has gone round a loop, and now lets the others move
	number int  // no part of the state
}

// atStep reports whether t is about to take a step of the protocol.
func (t thread) atStep() bool {
	op := t.at.Op()
	return op != nil && op.Kind == Step
}

type object struct {
	count  int         // count-downs so far, a wait group's counter, a mutex's readers, or the Once that has closed a channel
	closed bool        // or, of a mutex, held by a writer
	lacks  knowledge   // what a wait that it ends does not tell
	tokens []knowledge // in its buffer
	rooms  []knowledge

	written knowledge // what the last writer's unlock does not tell
}

// A history is the moves and the decisions that lead to a state, last first.
type history struct {
	earlier *history

	move   Move
	number int // of the transmission, for a Step

	decides  bool
	decision int // a branch, an arm of an any, or a protocol.Turn
}

func (s *state) clone() *state {
	c := *s
	c.window, c.threads, c.objects, c.rooms, c.sealed = slices.Clone(s.window), slices.Clone(s.threads), slices.Clone(s.objects), slices.Clone(s.rooms), slices.Clone(s.sealed)
	for i := range c.objects {
		c.objects[i].tokens, c.objects[i].rooms = slices.Clone(c.objects[i].tokens), slices.Clone(c.objects[i].rooms)
	}
	for i := range c.rooms {
		c.rooms[i] = slices.Clone(c.rooms[i])
	}
	return &c
}

// bytes is a rough size.
func (s *state) bytes() int {
	return 128*(2+len(s.window)+len(s.threads)+len(s.objects)) + len(s.sealed)
}

// eachKnowledge visits all that anything in s knows.
func (s *state) eachKnowledge(visit func(*knowledge)) {
	all := func(list []knowledge) {
		for i := range list {
			visit(&list[i])
		}
	}
	for i := range s.threads {
		visit(&s.threads[i].lacks)
	}
	for i := range s.window {
		if s.window[i].done[protocol.Send] {
			visit(&s.window[i].lacks)
		}
	}
	for i := range s.objects {
		visit(&s.objects[i].lacks)
		visit(&s.objects[i].written)
		all(s.objects[i].tokens)
		all(s.objects[i].rooms)
	}
	for _, rooms := range s.rooms {
		all(rooms)
	}
}

// key identifies s, but for what is known in it. It first puts the threads in their canonical order.
func (x *explorer) key(s *state) string {
	slices.SortStableFunc(s.threads, func(a, b thread) int { return cmp.Or(a.kind-b.kind, a.at.ID()-b.at.ID()) })
	var key []byte
	put := func(numbers ...int) {
		for _, n := range numbers {
			key = binary.AppendVarint(key, int64(n))
		}
	}
	lines := func(list []*protocol.Sync) {
		for _, line := range x.Protocol.Syncs[:min(len(list), 1)*len(x.Protocol.Syncs)] {
			put(bit(slices.Contains(list, line)))
		}
		put(-1)
	}
	put(s.cursor, s.idleJumps, len(s.window), len(s.threads), len(s.abandoned))
	for _, now := range s.turns {
		put(len(now.waiting))
		put(now.waiting...)
	}
	lines(s.signalled)
	lines(s.passed)
	for _, l := range slices.SortedFunc(slices.Values(s.abandoned), func(a, b *protocol.Loop) int { return x.numbers[a] - x.numbers[b] }) {
		put(x.numbers[l])
	}
	for _, it := range s.window {
		put(x.numbers[it.t]+x.numbers[it.starts]+x.numbers[it.closes], bit(it.done[0]), bit(it.done[1]), bit(it.late))
		lines(it.lines)
	}
	for _, t := range s.threads {
		put(t.kind, t.at.ID(), bit(t.rested))
	}
	for _, o := range s.objects {
		put(o.count, bit(o.closed), len(o.tokens))
	}
	for _, sealed := range s.sealed {
		put(bit(sealed))
	}
	for _, rooms := range s.rooms {
		put(len(rooms))
	}
	for _, o := range s.objects {
		put(len(o.rooms))
	}
	return string(key)
}

// lacking returns all that is lacking in s, for comparison with a state of the same key.
func (x *explorer) lacking(s *state) (words []uint64) {
	s.eachKnowledge(func(k *knowledge) { words = append(words, k[:(len(x.subjects)+63)/64]...) })
	return words
}

// covers reports whether all that is lacking in b is lacking in a. Whatever can go wrong after b then can after a.
func covers(a, b []uint64) bool {
	return slices.EqualFunc(a, b, func(a, b uint64) bool { return b&^a == 0 })
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}
