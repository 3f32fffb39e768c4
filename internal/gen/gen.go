// Package gen writes a Go package that follows a protocol.
//
// Each sync line becomes marks in the protocol, where a signal is given or awaited
// (signal.go). Each role's part becomes an automaton (project.go), which is made
// deterministic, since code can depend only on what its role has seen (determinise.go).
// Its states become statements (send.go, receive.go), equal ones are merged (minimise.go),
// and the graph is laid out as loops and switches (layout.go).
//
// Nothing here is trusted: a draft counts only once verify has accepted it.
package gen

import (
	"iter"
	"slices"

	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

// An Input is what a package is made from. Its syntax needs no positions.
type Input struct {
	Files    []*syntax.File     // all that declare the protocol and what it uses
	Protocol *protocol.Protocol // with no race and no deadlock
	Package  string
	Solver   logic.Solver
}

// A File is one file of a package.
type File struct{ Name, Text string }

// A Draft is the files of a package.
type Draft []File

// mostTransmissions bounds a protocol with its calls filled in.
const mostTransmissions = 2000

// A style settles what the protocol leaves open, where only a proof can tell what works.
type style struct {
	serial   bool // a role takes its arms of a par one after another
	buffered bool // a channel with no capacity holds all the messages that the text has for it
	contrary bool // where a choice rules out an event, the less likely role gives its signal
	paced    bool // a decider that gives a token lets no round end before that has been used
	sparing  bool // a signal is given on as few paths as can be, and one that would be awaited too early on none
}

var styles = []style{
	{}, {serial: true}, {buffered: true}, {buffered: true, contrary: true}, {contrary: true}, {sparing: true}, {buffered: true, sparing: true},
	{contrary: true, paced: true}, {buffered: true, contrary: true, paced: true},
}

// Drafts yields different packages for a protocol, the plainest first. If there is none, it yields the reason.
func Drafts(in Input) iter.Seq2[Draft, *diag.Finding] {
	return func(yield func(Draft, *diag.Finding) bool) {
		var p *protocol.Protocol
		in, refusal := in.withSketchedStructs()
		if refusal == nil {
			p, refusal = in.whole()
		}
		if refusal != nil {
			yield(nil, refusal)
			return
		}
		var drafts []Draft
		for _, style := range styles {
			g := newGenerator(in, p, style)
			draft := g.draft()
			if g.refusal != nil {
				refusal = g.refusal
			} else if !slices.ContainsFunc(drafts, func(d Draft) bool { return slices.Equal(d, draft) }) {
				if drafts = append(drafts, draft); !yield(draft, nil) {
					return
				}
			}
		}
		if drafts == nil {
			yield(nil, refusal)
		}
	}
}

// whole returns the protocol with its calls filled in and its deciders known.
func (in Input) whole() (*protocol.Protocol, *diag.Finding) {
	p := in.Protocol
	if p.Size() > mostTransmissions || p.Expanded() == nil || len(p.Expanded().Transmissions) > mostTransmissions {
		f := p.Findingf(diag.Unsupported, p.Pos, "%s has more than %d transmissions with its calls filled in, which is too many to write out", p.Name, mostTransmissions)
		return nil, &f
	} else if findings := protocol.WellFormed(p.Expanded(), protocol.Rules{Solver: in.Solver, Made: true}); len(findings) > 0 {
		return nil, &findings[0]
	}
	return p.Expanded(), nil
}

// A generator makes one draft.
type generator struct {
	Input
	style
	p        *protocol.Protocol // with its calls filled in
	distance distances
	types    *typeTable
	names    namespace // of the package, and of the channels, which every function may see
	channels map[*protocol.Channel]string
	signals  []*signal
	helpers  map[helper]string // those that are called, with their names
	refusal  *diag.Finding     // the first
}

func newGenerator(in Input, p *protocol.Protocol, style style) *generator {
	g := &generator{Input: in, style: style, p: p, distance: measure(p), names: newNamespace(), channels: map[*protocol.Channel]string{}, helpers: map[helper]string{}}
	g.types = g.newTypeTable()
	for _, t := range p.Transmissions {
		for _, c := range slices.Concat([]*protocol.Channel{t.Channel}, t.Message.Channels) {
			if g.channels[c] == "" {
				g.channels[c] = g.names.fresh(c.Name, "Chan")
			}
		}
	}
	for h, source := range helperSources {
		g.helpers[helper(h)] = g.names.fresh(source.name, "Func")
	}
	return g
}

// refuse notes that there is no draft. The work goes on, and its result is dropped.
func (g *generator) refuse(pos diag.Pos, format string, args ...any) {
	if g.refusal == nil {
		f := g.p.Findingf(diag.Unsupported, pos, format, args...)
		g.refusal = &f
	}
}

func (g *generator) draft() Draft {
	parts := g.automata()
	if g.refusal != nil {
		return nil
	}
	name := "main.go"
	if g.Package != "main" {
		name = "session.go"
	}
	return Draft{{name, g.source(parts)}, {copyName, g.copy()}}
}

// automata returns the part of each role. Where a role cannot tell what to do, the signal or the
// step that is to blame takes its next form, and all start again.
func (g *generator) automata() []*state {
	g.signals = g.newSignals()
	unfolded := map[share]bool{}
	g.p.Body.Walk(func(step protocol.Step) {
		if _, isPar := step.(*protocol.Par); isPar && g.serial {
			for _, role := range g.p.Roles {
				unfolded[share{role, step}] = true
			}
		}
	})
	for {
		marks, parts := g.place(), []*state(nil)
		var blame *conflict
		for _, role := range g.p.Roles {
			d := &determiniser{generator: g, role: role}
			if parts = append(parts, d.thread(project(g.p, role, marks, unfolded), nil)); d.conflict != nil {
				blame = d.conflict
				break
			}
		}
		switch {
		case blame == nil || g.refusal != nil:
			return parts
		case blame.twin != nil:
			blame.signal.twins, blame.twin.leader = append(blame.signal.twins, blame.twin), blame.signal
		case blame.signal != nil:
			blame.signal.retreat()
		default:
			unfolded[blame.share] = true
		}
	}
}
