package property

import (
	"fmt"
	"slices"
	"strings"

	"mercurius/internal/protocol"
)

// samples gives a value for each message. bid holds the last offer that was received.
var samples = map[string]string{
	"Red": "Red{}", "Green": "Green{}", "Blue": "Blue{}", "Data": "Data{}", "": "true", "int": "4",
	"n int where n < 0": "-1", "n int where n == 0": "0", "n int where n > 0": "1", "n int where n % 2 == 1": "3",
	offerMessage: "5", answerMessage: "bid + 1", closeMessage: "close",
}

// A writer writes a plan as source text. Names get a prefix, so that many programs fit in one package.
type writer struct {
	page
	*plan
	dialect
	prefix string
	more   []string // arguments
}

// A dialect is what differs between core and Go.
type dialect interface {
	// simple writes a statement that has no blocks.
	simple(*writer, *statement)

	// concurrent writes a fork, a detach, a select or a locked block.
	concurrent(*writer, *statement)

	// listen receives on a channel, and returns a test for each tag.
	listen(w *writer, c *protocol.Channel, tags []string) []string

	input() string
}

// arguments lists what every function takes.
func (w *writer) arguments() string {
	return strings.Join(slices.Concat(protocol.Names(w.Channels), w.signalNames(), w.more), ", ")
}

func (w *writer) passed() []*signal {
	return slices.DeleteFunc(slices.Clone(w.signals), func(s *signal) bool { return s.means == byFork })
}

func (w *writer) signalNames() (names []string) {
	for _, s := range w.passed() {
		names = append(names, s.name)
	}
	return names
}

func (w *writer) call(f *function) string {
	return fmt.Sprintf("%s%s(%s)", w.prefix, f.name, w.arguments())
}

// thread writes code that has a variable of its own for offers.
func (w *writer) thread(c code) {
	if c.mentionsBid() {
		w.line("bid := 0;")
		w.line("_ = bid;")
	}
	w.code(c)
}

func (c code) mentionsBid() bool {
	return slices.ContainsFunc(c, func(s *statement) bool {
		return s.message == offerMessage || s.message == answerMessage || slices.Concat(s.blocks...).mentionsBid()
	})
}

func (w *writer) code(c code) {
	for _, s := range c {
		switch s.action {
		case callAction:
			w.line("%s;", w.call(s.callee))
		case continueAction:
			w.line("continue;")
		case breakAction:
			w.line("break;")
		case returnAction:
			w.line("return;")
		case forkAction, detachAction, selectAction, lockedAction:
			w.concurrent(w, s)
		case loopAction:
			w.line("for {")
			w.code(s.blocks[0])
			w.line("}")
		case maybeAction:
			w.branches([]string{w.input() + " != 1"}, s.blocks)
		case decideAction:
			w.branches(slices.Repeat([]string{w.input() + " == 1"}, len(s.blocks)-1), s.blocks)
		case followAction:
			w.line("{")
			w.branches(w.listen(w, s.channel, s.tags), s.blocks)
			w.line("}")
		default:
			w.simple(w, s)
		}
	}
}

// branches writes an if for each test. A block that has none is the else.
func (w *writer) branches(tests []string, blocks []code) {
	for i, c := range blocks {
		switch {
		case i == 0:
			w.line("if %s {", tests[i])
		case i < len(tests):
			w.line("} else if %s {", tests[i])
		default:
			w.line("} else {")
		}
		w.code(c)
	}
	w.line("}")
}

// condition returns what a tag by formula says of the value of an expression.
func condition(tag, value string) (text string, byFormula bool) {
	comparison, byFormula := strings.CutPrefix(tag, "n int where n")
	return value + comparison, byFormula
}

type coreDialect struct{}

// inCore returns p's functions, to follow its protocol in one file.
func (p *plan) inCore() string {
	w := &writer{plan: p, dialect: coreDialect{}}
	for _, name := range append([]string{"Data"}, tagsByType...) {
		w.line("struct %s {}", name)
	}
	params := list(p.Channels, func(c *protocol.Channel) string { return c.Name + " chan" })
	for _, s := range p.signals {
		params += ", " + s.name + [...]string{bySignal: " signal", byLatch: " latch"}[s.means]
	}
	for _, f := range slices.Concat(p.roles, p.helpers) {
		w.line("func %s(%s) {", f.name, params)
		w.thread(f.body)
		w.line("}")
	}
	w.line("func main() {")
	w.line("session %s;", p.Name)
	for _, c := range p.Channels {
		w.line("%s := open(%[1]s);", c)
	}
	for _, s := range p.signals {
		if s.means == byLatch {
			w.line("%s := latch(%d);", s.name, s.count)
		} else {
			w.line("%s := create(%s);", s.name, s.events)
		}
	}
	for i, f := range p.roles {
		w.line("%s", [...]string{"par {", "} and {"}[min(i, 1)])
		w.line("role %s;", f.role)
		w.line("%s;", w.call(f))
	}
	w.line("}")
	for _, c := range p.Channels {
		w.line("close(%s);", c)
	}
	w.line("}")
	return w.String()
}

func (coreDialect) input() string { return "input()" }

func (coreDialect) simple(w *writer, s *statement) {
	switch {
	case s.action == sendAction:
		w.line("send(%s, %s);", s.channel, samples[s.message])
	case s.action == receiveAction && s.message == offerMessage:
		w.line("bid = recv(%s);", s.channel)
	case s.action == receiveAction:
		w.line("recv(%s);", s.channel)
	case s.action == notifyAction:
		w.line("%s(%s);", [...]string{bySignal: "notifyAll", byLatch: "countDown"}[s.signal.means], s.signal.name)
	default:
		w.line("%s(%s);", [...]string{bySignal: "wait", byLatch: "await"}[s.signal.means], s.signal.name)
	}
}

func (coreDialect) concurrent(w *writer, s *statement) {
	for i, arm := range s.blocks {
		w.line("%s", [...]string{"par {", "} and {"}[min(i, 1)])
		w.thread(arm)
	}
	w.line("}")
}

func (coreDialect) listen(w *writer, c *protocol.Channel, tags []string) (tests []string) {
	w.line("m := recv(%s);", c)
	for _, tag := range tags[:len(tags)-1] {
		if test, byFormula := condition(tag, "m is int && m"); byFormula {
			tests = append(tests, test)
		} else {
			tests = append(tests, "m is "+tag)
		}
	}
	return tests
}
