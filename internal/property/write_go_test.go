package property

import (
	"fmt"
	"slices"

	"mercurius/internal/protocol"
)

// goPrelude is the file that the programs of a package share.
const goPrelude = `package main

import "sync"

type locks struct {
	plain sync.Mutex
	rw    sync.RWMutex
	once  [32]sync.Once
}

type (
	Data  struct{}
	Red   struct{}
	Green struct{}
	Blue  struct{}
)
`

type goDialect struct{}

// inGo returns a file whose session function is named after the protocol. The role
// numbered inMain, if there is one, is played by that function's own thread.
func (p *plan) inGo(inMain int) string {
	w := &writer{plan: p, dialect: goDialect{}, prefix: "_" + p.Name, more: []string{"locks"}}
	w.line("package main\n\nimport (\n\t\"math/rand\"\n\t\"sync\"\n)\n\nvar _ = rand.Intn\n")
	params := list(p.Channels, func(c *protocol.Channel) string { return c.Name + " chan any" })
	for _, s := range w.passed() {
		params += ", " + s.name + [...]string{bySignal: " chan struct{}", byLatch: " *sync.WaitGroup", byToken: " chan struct{}"}[s.means]
	}
	for _, f := range slices.Concat(p.roles, p.helpers) {
		if f.role != nil {
			w.line("//mercurius:role %s.%s", p.Name, f.role)
		}
		w.line("func %s%s(%s, locks *locks) {", w.prefix, f.name, params)
		w.thread(f.body)
		w.line("}")
	}
	w.line("//mercurius:session %s", p.Name)
	w.line("func %s() {", p.Name)
	for _, c := range p.Channels {
		w.line("%s := make(chan any, %d)", c, p.capacities[c.Index])
	}
	for _, s := range w.passed() {
		switch s.means {
		case byLatch:
			w.line("%s := new(sync.WaitGroup)", s.name)
			w.line("%s.Add(%d)", s.name, s.count)
		case byToken:
			w.line("%s := make(chan struct{}, %d)", s.name, s.count)
		default:
			w.line("%s := make(chan struct{})", s.name)
		}
	}
	w.line("locks := new(locks)")
	w.line("var all sync.WaitGroup")
	var own string
	for i, f := range p.roles {
		switch {
		case slices.ContainsFunc(p.signals, func(s *signal) bool { return s.starts == f }):
		case i == inMain:
			own = w.call(f)
		default:
			w.line("all.Go(func() { %s })", w.call(f))
		}
	}
	w.line("%s", own)
	w.line("all.Wait()")
	w.line("}")
	return w.String()
}

func (goDialect) input() string { return "rand.Intn(2)" }

func (goDialect) simple(w *writer, s *statement) {
	switch {
	case s.action == sendAction && s.message == closeMessage:
		w.line("close(%s)", s.channel)
	case s.action == sendAction:
		w.line("%s <- %s", s.channel, samples[s.message])
	case s.action == receiveAction && s.message == offerMessage:
		w.line("bid = (<-%s).(int)", s.channel)
	case s.action == receiveAction:
		w.line("<-%s", s.channel)
	case s.signal.means == byFork:
		w.line("go %s", w.call(s.signal.starts))
	case s.action == notifyAction && s.signal.means == bySignal && s.signal.once:
		w.line("locks.once[%d].Do(func() { close(%s) })", slices.Index(w.signals, s.signal), s.signal.name)
	case s.action == notifyAction:
		w.line([...]string{bySignal: "close(%s)", byLatch: "%s.Done()", byToken: "%s <- struct{}{}"}[s.signal.means], s.signal.name)
	default:
		w.line([...]string{bySignal: "<-%s", byLatch: "%s.Wait()", byToken: "<-%s"}[s.signal.means], s.signal.name)
	}
}

func (goDialect) concurrent(w *writer, s *statement) {
	switch s.action {
	case lockedAction:
		w.line("locks.%sLock()", s.mutex)
		w.code(s.blocks[0])
		w.line("locks.%sUnlock()", s.mutex)
		return
	case selectAction:
		w.selectAmong(s.blocks)
		return
	case detachAction:
		w.line("go func() {")
		w.thread(s.blocks[0])
		w.line("}()")
		return
	}
	w.line("{")
	w.line("var arms sync.WaitGroup")
	for _, arm := range s.blocks {
		w.line("arms.Go(func() {")
		w.thread(arm)
		w.line("})")
	}
	w.line("arms.Wait()")
	w.line("}")
}

// selectAmong writes a case for each block that starts with a receive. A break in one must still leave its loop.
func (w *writer) selectAmong(blocks []code) {
	var tests []string
	var rests []code
	w.line("{")
	w.line("picked := -1")
	w.line("select {")
	for i, c := range blocks {
		if len(c) > 0 && c[0].action == receiveAction {
			w.line("case <-%s: picked = %d", c[0].channel, i)
			tests, rests = append(tests, fmt.Sprint("picked == ", i)), append(rests, c[1:])
		}
	}
	if len(tests) == 0 {
		w.line("default: _ = picked")
	}
	w.line("}")
	if len(tests) > 0 {
		w.branches(tests, rests)
	}
	w.line("}")
}

func (goDialect) listen(w *writer, c *protocol.Channel, tags []string) (tests []string) {
	if slices.Contains(tags, closeMessage) {
		w.line("m, open := <-%s", c)
		w.line("_, _ = m, open")
	} else {
		w.line("m := <-%s", c)
	}
	for _, tag := range tags[:len(tags)-1] {
		if test, byFormula := condition(tag, "n, is := m.(int); is && n"); byFormula {
			tests = append(tests, test)
		} else if tag == closeMessage {
			tests = append(tests, "!open")
		} else {
			tests = append(tests, fmt.Sprintf("_, is := m.(%s); is", tag))
		}
	}
	return tests
}
