package order

import (
	"cmp"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
)

// A Graph holds every run of a flat protocol, or of a program that follows it, at once.
//
// A node is a moment. It is reached when the nodes that it waits for have been,
// and each edge says on which paths it counts. An event has two nodes, its start
// and its finish; messages and full buffers hold up only the finish. So "X ≺ Y
// by a path whose last edge is HB" reads: Y cannot start while X cannot finish.
// The two events of an unbuffered transmission share their finish.
type Graph struct {
	*Refined

	// CutShort is set if the threads go on past the graph, so that stopping is no deadlock.
	CutShort bool
	// ProofOnly is set if the graph has more runs than the program, so that none is worth showing.
	ProofOnly bool

	capacities []protocol.Capacity
	solver     logic.Solver

	nodes []node
	goals []goal // what a run must reach, or else it is a deadlock

	listeners []Listener

	program bool        // a program's threads order the events, and not the protocol
	sorted  *components // nil after a change
}

// A Node is a moment in a run.
type Node int32

const noNode Node = -1

type node struct {
	after []edge
	gate  *Gate
	point *Point // nil for an event's node, or a junction
}

type edge struct {
	from Node
	when *logic.Term
	why  cause
	line *protocol.Sync // for bySync
}

type cause uint8

const (
	byOrder    cause = iota // HB
	byMessage               // CB
	byCapacity              // room in a buffer
	bySync
	byTurn // the order of the openings of an any
)

type goal struct {
	node Node
	when *logic.Term
}

// A Point is a moment in a program.
type Point struct {
	Pos diag.Pos

	// When says on which paths the program is at this point. On the others the
	// node only passes on the order of the nodes before it.
	When *logic.Term

	// Does is how a run shows the point, if it does: "S closes quoted".
	Does string

	// Waits is how a deadlock shows a point at which a thread can block: "B1
	// waits for quoted". Its first link must come from the thread's arrival there.
	Waits string
	Joins bool // it waits for other threads to be done

	// Fact holds in every run that reaches the point. It may be nil.
	Fact *logic.Term

	// Continues is false where the whole program ends at this point. It may be nil.
	Continues *logic.Term
}

// A Gate holds a node back until the supply that has been reached covers Need
// and the rivals that have been reached. Signals, latches, wait groups and tokens
// are all gates.
type Gate struct {
	When   *logic.Term
	Need   *logic.Term
	Supply []Token
	Rivals []Token // may or may not come before the node
}

// A Token is an amount that counts once its node is reached.
type Token struct {
	Node   Node
	When   *logic.Term
	Amount *logic.Term
}

// NewGraph returns the events of a protocol, ordered only by its channels, for a
// program's threads to be added. The arms of an any count as concurrent, so their
// channels must be unbuffered or unbounded.
func NewGraph(r *Refined, capacities []protocol.Capacity, solver logic.Solver) *Graph {
	g := &Graph{Refined: r, capacities: capacities, solver: solver, program: true}
	g.nodes = make([]node, nodesPerTransmission*len(r.Transmissions))
	sent := make([]int, len(r.Channels))
	room := map[lookBack]Node{}
	for _, t := range r.Transmissions {
		send, receive := t.Event(protocol.Send), t.Event(protocol.Receive)
		g.connect(g.Finish(send), edge{from: g.Start(send), when: logic.True})
		g.connect(g.Finish(receive), edge{from: g.Start(receive), when: logic.True})
		if !unbuffered(t, capacities) {
			g.connect(g.Finish(receive), edge{from: g.Finish(send), when: logic.True, why: byMessage})
		}
		if size := int(capacities[t.Channel.Index]); size > 0 && size <= sent[t.Channel.Index] && !t.Message.Closes() {
			freed := g.receiveBefore(lookBack{r.before[t].channel, size}, room)
			g.connect(g.Finish(send), edge{from: freed, when: logic.True, why: byCapacity})
		}
		if t.Previous != nil {
			g.connect(g.Finish(send), edge{from: g.Finish(t.Previous.Event(protocol.Send)), when: logic.True, why: byTurn})
		}
		sent[t.Channel.Index]++
	}
	return g
}

// protocolGraph returns the runs of the protocol's own roles, kept to the given sync lines.
func protocolGraph(r *Refined, syncs []*protocol.Sync, solver logic.Solver) *Graph {
	g := NewGraph(r, r.Capacities(), solver)
	g.program = false
	g.FollowProtocol(func(protocol.Event) bool { return true })
	for _, t := range r.Transmissions {
		if len(t.Listens) > 0 {
			g.Listen(Listener{Event: t.Event(protocol.Receive), When: logic.True, Channels: t.Listens})
		}
	}
	for _, line := range syncs {
		both := logic.And(line.Before.Happens(), line.After.Happens())
		g.connect(g.Start(line.After), edge{from: g.Finish(line.Before), when: both, why: bySync, line: line})
	}
	return g
}

// FollowProtocol puts some events after those that their role has before them in the protocol.
func (g *Graph) FollowProtocol(follows func(protocol.Event) bool) {
	junctions := map[*border]Node{}
	for _, t := range g.Transmissions {
		for _, side := range protocol.Sides {
			if e := t.Event(side); follows(e) {
				g.Link(g.roleBefore(e.Role(), g.before[t].roles[side], junctions), g.Start(e), logic.True)
				g.goals = append(g.goals, goal{g.Finish(e), t.Happens()})
			}
		}
	}
}

// A lookBack names the n-th last transmission at a channel's border.
type lookBack struct {
	border *border
	n      int
}

// receiveBefore returns the node at which that transmission has been received.
func (g *Graph) receiveBefore(at lookBack, junctions map[lookBack]Node) Node {
	for at.border != nil && at.border.last != nil && at.n > 1 {
		at = lookBack{g.before[at.border.last].channel, at.n - 1}
	}
	if at.border == nil {
		return noNode
	} else if at.border.last != nil {
		return g.Finish(at.border.last.Event(protocol.Receive))
	}
	if _, ok := junctions[at]; !ok {
		junctions[at] = g.junction(at.border, func(part *border) Node { return g.receiveBefore(lookBack{part, at.n}, junctions) })
	}
	return junctions[at]
}

// roleBefore returns the node at which role has done its events at b.
func (g *Graph) roleBefore(role *protocol.Role, b *border, junctions map[*border]Node) Node {
	if b == nil {
		return noNode
	} else if b.last != nil {
		return g.Finish(b.last.EventOf(role))
	}
	if _, ok := junctions[b]; !ok {
		junctions[b] = g.junction(b, func(part *border) Node { return g.roleBefore(role, part, junctions) })
	}
	return junctions[b]
}

func (g *Graph) junction(b *border, nodeOf func(*border) Node) Node {
	v := g.Add(nil)
	for i, part := range b.parts {
		g.Link(nodeOf(part), v, b.picks(i))
	}
	return v
}

// The nodes of a transmission are the starts of its two events, then their finishes.
const nodesPerTransmission = 4

// Start returns the node at which e's role is ready for e.
func (g *Graph) Start(e protocol.Event) Node {
	return Node(nodesPerTransmission*e.Index + int(e.Side))
}

// Finish returns the node at which e is complete.
func (g *Graph) Finish(e protocol.Event) Node {
	if unbuffered(e.Transmission, g.capacities) {
		e.Side = protocol.Send
	}
	return g.Start(e) + 2
}

// eventAt returns the event whose start or finish is v, if there is one.
func (g *Graph) eventAt(v Node) (e protocol.Event, finish, ok bool) {
	index := int(v) / nodesPerTransmission
	if index >= len(g.Transmissions) {
		return protocol.Event{}, false, false
	}
	return g.Transmissions[index].Event(protocol.Side(v % 2)), v%nodesPerTransmission >= 2, true
}

// Add adds a node. A run that does not reach a point is a deadlock.
func (g *Graph) Add(point *Point) Node {
	v := Node(len(g.nodes))
	g.nodes = append(g.nodes, node{point: point})
	if point != nil {
		g.goals = append(g.goals, goal{v, point.When})
	}
	g.sorted = nil
	return v
}

// Link makes to wait for from on the given paths.
func (g *Graph) Link(from, to Node, when *logic.Term) { g.connect(to, edge{from: from, when: when}) }

func (g *Graph) connect(to Node, e edge) {
	if e.from != noNode && e.when != logic.False {
		g.nodes[to].after = append(g.nodes[to].after, e)
		g.sorted = nil
	}
}

// SetGate gives v its gate.
func (g *Graph) SetGate(v Node, gate *Gate) {
	g.nodes[v].gate = gate
	g.sorted = nil
}

// Assume adds to the fact of the point v.
func (g *Graph) Assume(v Node, fact *logic.Term) {
	point := g.nodes[v].point
	point.Fact = logic.And(cmp.Or(point.Fact, logic.True), fact)
}

// Ancestors returns, by node, whether v waits for it on every path. It is a
// quick and incomplete test of order.
func (g *Graph) Ancestors(v Node) []bool {
	found := make([]bool, len(g.nodes))
	for todo := []Node{v}; len(todo) > 0; todo = todo[1:] {
		for _, e := range g.nodes[todo[0]].after {
			if e.when == logic.True && !found[e.from] {
				found[e.from] = true
				todo = append(todo, e.from)
			}
		}
	}
	return found
}

// waitsFor calls visit with each node that v may wait for.
func (g *Graph) waitsFor(v Node, visit func(Node)) {
	for _, e := range g.nodes[v].after {
		visit(e.from)
	}
	if gate := g.nodes[v].gate; gate != nil {
		for _, token := range gate.Supply {
			visit(token.Node)
		}
	}
}
