package rounds

import (
	"fmt"
	"slices"

	"mercurius/internal/protocol"
)

const (
	mostSuspicions = 200
	widestWindow   = 300

	// mostAfterGivingUp bounds the states that are searched for a fault once there can be no proof.
	mostAfterGivingUp = 5000

	// mostHeld bounds the memory of a search, in bytes.
	mostHeld = 512 << 20

	// mostRooms bounds the buffers whose being full is used for order.
	mostRooms = 8
)

// Explore runs the system to its fixed point, or until confirm accepts a run. If it
// could not cover every run, or confirm refused one, it returns the reason.
func Explore(system System, confirm func(Run) bool) (undecided string) {
	x := &explorer{System: system, confirm: confirm, code: compile(system.Protocol), numbers: map[protocol.Step]int{}, subjects: map[Subject]int{}, seen: map[string][]int{}}
	system.Protocol.Body.Walk(func(step protocol.Step) { x.numbers[step] = len(x.numbers) + 1 })
	x.indexRules()
	if len(x.subjects) > mostSubjects {
		return fmt.Sprintf("more than %d operations need their order proved", mostSubjects)
	}
	for _, at := range system.Start {
		x.visit(x.initial(at), -1)
	}
	x.run()
	// Where a loop never ends, what comes after it in the text still runs.
	for trapped := x.trapped(); len(trapped) > 0 && !x.confirmed; trapped = x.trapped() {
		edges := x.edges
		for _, i := range trapped {
			if n := &x.nodes[i]; !n.abandons && n.state != nil {
				n.abandons = true
				for _, next := range x.extend(n.state, true) {
					x.visit(next, i)
				}
			}
		}
		if x.run(); x.edges == edges {
			x.giveUp("some threads can go on for ever without a step of the protocol")
			break
		}
	}
	if x.confirmed {
		return ""
	} else if !slices.ContainsFunc(x.nodes, func(n node) bool { return n.final }) {
		x.giveUp("no run was found that comes to an end")
	}
	return x.undecided
}

type explorer struct {
	System
	confirm  func(Run) bool
	code     []instruction
	numbers  map[protocol.Step]int
	subjects map[Subject]int
	firsts   map[Subject][]int // the rules that have a subject first
	seconds  map[Subject][]int

	nodes    []node
	seen     map[string][]int // by key, the nodes that no later one covers
	expanded int
	edges    int

	work       int // in states and their items
	held       int // about how many bytes the nodes take
	gaveUpAt   int // in states expanded
	suspicions int
	confirmed  bool
	undecided  string
}

type node struct {
	state    *state // once expanded, it is kept only if its window is empty
	lacking  []uint64
	from     []int
	final    bool
	abandons bool
}

func (x *explorer) indexRules() {
	x.firsts, x.seconds = map[Subject][]int{}, map[Subject][]int{}
	track := func(first Subject) {
		if _, ok := x.subjects[first]; !ok {
			x.subjects[first] = len(x.subjects)
		}
	}
	for i, rule := range x.Rules {
		if track(rule.First); rule.across() != nil {
			track(Subject{Event: rule.First.Event, earlier: rule.across()})
		}
		x.firsts[rule.First], x.seconds[rule.Second] = append(x.firsts[rule.First], i), append(x.seconds[rule.Second], i)
	}
	for _, line := range x.Protocol.Syncs {
		track(Subject{Event: line.Before})
	}
}

func (x *explorer) initial(at Point) *state {
	s := &state{threads: []thread{{at: at}}, started: 1, sealed: make([]bool, len(x.Rules)), history: &history{move: Move{Then: at}}}
	for _, o := range x.Objects {
		s.objects = append(s.objects, x.fresh(o))
	}
	for _, capacity := range x.Capacities {
		s.rooms = append(s.rooms, x.freeRooms(int(capacity)))
	}
	s.bury()
	return s
}

func (x *explorer) fresh(o *Object) object {
	return object{lacks: nothingKnown, written: nothingKnown, rooms: x.freeRooms(o.Size)}
}

func (x *explorer) freeRooms(capacity int) []knowledge {
	if capacity <= 0 || capacity > mostRooms || len(x.subjects) == 0 {
		return nil
	}
	return slices.Repeat([]knowledge{nothingKnown}, capacity)
}

// enter starts a new run of a par or an any: what has happened in its arms is now from an earlier one.
func (x *explorer) enter(s *state, step protocol.Step) {
	for subject, earlier := range x.subjects {
		if subject.earlier != step {
			continue
		}
		last := x.subjects[Subject{Event: subject.Event}]
		s.eachKnowledge(func(k *knowledge) {
			if k[earlier/64] &^= 1 << (earlier % 64); k.has(last) {
				k.add(earlier)
			}
		})
	}
}

func (x *explorer) giveUp(reason string) {
	if x.undecided == "" {
		x.undecided, x.gaveUpAt = reason, x.expanded
	}
}

func (x *explorer) visit(s *state, from int) {
	for _, step := range s.tidy() {
		x.enter(s, step)
	}
	if len(s.window) > widestWindow+2*len(x.Protocol.Transmissions) {
		x.giveUp("a role can run ahead of the others, or of another arm of a par, without bound")
		return
	}
	key, i := x.key(s), len(x.nodes)
	lacking, alike := x.lacking(s), x.seen[key]
	if j := slices.IndexFunc(alike, func(j int) bool { return covers(x.nodes[j].lacking, lacking) }); j >= 0 {
		i = alike[j]
	} else {
		x.seen[key] = append(slices.DeleteFunc(alike, func(j int) bool { return covers(lacking, x.nodes[j].lacking) }), i)
		x.nodes = append(x.nodes, node{state: s, lacking: lacking})
		x.work, x.held = x.work+1+len(s.window)/8, x.held+s.bytes()+len(key)+8*len(lacking)
	}
	if x.edges++; from >= 0 {
		x.nodes[i].from = append(x.nodes[i].from, from)
	}
}

// run goes breadth first, so that the first run that looks wrong is a short one.
func (x *explorer) run() {
	for ; x.expanded < len(x.nodes) && !x.confirmed; x.expanded++ {
		if x.work > x.MostStates || x.suspicions > mostSuspicions || x.undecided != "" && x.expanded > x.gaveUpAt+mostAfterGivingUp {
			x.giveUp(fmt.Sprintf("the search passed its limit of %d states", x.MostStates))
			return
		}
		if x.held > mostHeld {
			x.giveUp("the search passed its limit on memory")
			return
		}
		next, final := x.successors(x.nodes[x.expanded].state)
		if x.nodes[x.expanded].final = final; len(x.nodes[x.expanded].state.window) > 0 {
			x.held, x.nodes[x.expanded].state = x.held-x.nodes[x.expanded].state.bytes(), nil
		}
		for _, s := range next {
			x.visit(s, x.expanded)
		}
	}
}

// trapped returns the states from which runs go on for ever, and none ends.
func (x *explorer) trapped() (trapped []int) {
	if x.undecided != "" {
		return nil
	}
	ends, onward := make([]bool, len(x.nodes)), make([]int, len(x.nodes))
	var todo []int
	for i, n := range x.nodes {
		if ends[i] = n.final; n.final {
			todo = append(todo, i)
		}
		for _, from := range n.from {
			onward[from]++
		}
	}
	for ; len(todo) > 0; todo = todo[1:] {
		for _, from := range x.nodes[todo[0]].from {
			if !ends[from] {
				ends[from], todo = true, append(todo, from)
			}
		}
	}
	// A state whose every run is dropped, as a wrong guess, does not go on for ever.
	for i := range x.nodes {
		if onward[i] == 0 {
			todo = append(todo, i)
		}
	}
	for ; len(todo) > 0; todo = todo[1:] {
		for _, from := range x.nodes[todo[0]].from {
			if onward[from]--; onward[from] == 0 {
				todo = append(todo, from)
			}
		}
	}
	for i := range x.nodes {
		if !ends[i] && onward[i] > 0 {
			trapped = append(trapped, i)
		}
	}
	return trapped
}

// suspect hands the run that leads to s to the caller.
func (x *explorer) suspect(s *state, stuck bool, broken *Rule) {
	x.suspicions++
	if x.confirmed = x.confirm(x.runTo(s, stuck, broken)); !x.confirmed {
		x.giveUp("an order between two threads could not be proved for every round, and no run was found that breaks it")
	}
}

func (x *explorer) runTo(s *state, stuck bool, broken *Rule) Run {
	var past []*history
	g := &guide{left: s.unrolled}
	for h := s.history; h != nil; h = h.earlier {
		if h.decides {
			g.decisions = append(g.decisions, h.decision)
		} else {
			past = append(past, h)
		}
	}
	run := Run{Path: x.Protocol.Unroll(g), Stuck: stuck, Broken: broken}
	for _, h := range slices.Backward(past) {
		if h.move.Event.Transmission != nil {
			h = &history{move: h.move, number: h.number}
			h.move.Event.Transmission = run.Path.Transmissions[h.number]
		}
		run.Moves = append(run.Moves, h.move)
	}
	taken := map[protocol.Event]bool{}
	for i, t := range s.threads {
		move := Move{Thread: t.number, At: t.at}
		if j, side, ok := s.match(i); ok {
			move.Event = run.Path.Transmissions[s.window[j].number].Event(side)
		}
		if taken[move.Event] {
			move.Event = protocol.Event{}
		}
		if taken[move.Event] = move.Event.Transmission != nil; t.at.Op() != nil {
			run.Pending = append(run.Pending, move)
		}
	}
	return run
}

// A guide retraces the decisions of a history, which it holds last first.
type guide struct {
	decisions []int
	left      int
}

func (g *guide) next() (decision int, ok bool) {
	if n := len(g.decisions); n > 0 {
		decision, g.decisions = g.decisions[n-1], g.decisions[:n-1]
		return decision, true
	}
	return 0, false
}

func (g *guide) Pick(*protocol.Choice) int {
	pick, _ := g.next()
	return pick
}

func (g *guide) Serve(waiting []int) int {
	if arm, ok := g.next(); ok {
		return arm
	}
	return waiting[0]
}

func (g *guide) Enters(protocol.Sequence) bool { return true }

func (g *guide) Turn(*protocol.Jump) protocol.Turn {
	if turn, ok := g.next(); ok {
		return protocol.Turn(turn)
	}
	return protocol.Stop
}

func (g *guide) Visit(*protocol.Transmission) bool {
	g.left--
	return g.left > 0
}
