package scribble

// Each do is replaced by its protocol's body. The dos in tail position below one that is not,
// or below the root, all go on in the same way once they end. So among them, which is called a
// chain, each list of arguments is filled in once, and a later do is a jump. That closes
// every tail recursion. A protocol that is entered again from another chain needs a stack.

import (
	"encoding/binary"
	"slices"

	"mercurius/internal/diag"
)

type inliner struct {
	*flow
	running  map[*protocol]*chain // those that are being filled in
	called   map[*protocol]bool
	depth    int
	progress int // grows along a path wherever a message may have been sent
}

type chain struct{ knots map[instance]*knot }

type instance struct {
	protocol  *protocol
	arguments string
}

// A frame gives meaning to the names of one instance.
type frame struct {
	chain     *chain
	roles     []int
	arguments arguments
	knots     []*knot // of the recs around the current step
}

func (t *translator) inline(root *protocol) *flow {
	f := &flow{translator: t, root: root, network: network{transport: t.transport, byRoute: map[route]string{}, names: namer{}}}
	top, names := &frame{chain: &chain{map[instance]*knot{}}, arguments: arguments{}}, namer{}
	for i, name := range root.roles {
		top.roles, f.network.roles = append(top.roles, i), append(f.network.roles, names.fresh(name.text))
	}
	// A parameter of the root stands for a message, or a type, that differs from all others.
	for _, parameter := range root.parameters {
		top.arguments[parameter] = t.sorts.named(&reference{parameter.name, parameter}, parameter.kind, "", nil)
	}
	in := &inliner{flow: f, running: map[*protocol]*chain{}, called: map[*protocol]bool{root: true}}
	f.body = path{root.body.start, root.body.end, in.enter(nil, root, root.name.pos, top)}
	return f
}

// enter appends the node for one instance of a protocol.
func (in *inliner) enter(nodes []node, p *protocol, pos diag.Pos, callee *frame) []node {
	var key []byte
	for _, role := range callee.roles {
		key = binary.AppendUvarint(key, uint64(role))
	}
	for _, parameter := range p.parameters {
		key = binary.AppendUvarint(key, uint64(callee.arguments[parameter].id))
	}
	outer := in.running[p]
	if outer != nil && outer != callee.chain {
		stop(diag.Unsupported, pos, "recursion that is not in tail position is not supported: %s runs again, and has steps left for afterwards", p.name.text)
	}
	id := instance{p, string(key)}
	if k := callee.chain.knots[id]; k != nil && k.progress < 0 && len(k.body.nodes) == 0 {
		return nodes
	} else if k != nil {
		return append(nodes, newJump(pos, k))
	}
	k := &knot{pos: pos, name: p.name.text}
	callee.chain.knots[id], in.running[p] = k, callee.chain
	nodes = in.tie(nodes, k, p.body, callee, true)
	in.running[p] = outer
	return nodes
}

// tie gives a knot its body, and appends it unless that is empty.
func (in *inliner) tie(nodes []node, k *knot, body block, f *frame, tail bool) []node {
	k.progress = in.progress
	k.body = in.block(body, f, tail)
	if k.progress = -1; len(k.body.nodes) == 0 {
		return nodes
	}
	return append(nodes, k)
}

func newJump(pos diag.Pos, to *knot) *jump {
	to.jumps++
	return &jump{pos, to}
}

// block fills in steps. tail says that nothing of their protocol follows them.
func (in *inliner) block(b block, f *frame, tail bool) path {
	if in.depth++; in.depth > deepest {
		stop(diag.Syntax, b.start, "nested too deeply with each do filled in: the limit is %d levels", deepest)
	}
	nodes := make([]node, 0, len(b.steps))
	for i, step := range b.steps {
		last := tail && i == len(b.steps)-1
		switch step := step.(type) {
		case *transfer:
			nodes = in.transfer(nodes, step, f)
		case *choice:
			nodes = in.choice(nodes, step, f, last)
		case *recursion:
			in.spend(step.pos, 1)
			k := &knot{pos: step.pos, name: step.name.text}
			f.knots = append(f.knots, k)
			nodes = in.tie(nodes, k, step.body, f, last)
			f.knots = f.knots[:len(f.knots)-1]
		case *continueStep:
			in.spend(step.pos, 1)
			nodes = append(nodes, newJump(step.pos, f.knots[step.level]))
		case *call:
			nodes = in.call(nodes, step, f, last)
		}
	}
	in.depth--
	return path{b.start, b.end, nodes}
}

func (in *inliner) transfer(nodes []node, t *transfer, f *frame) []node {
	in.spend(t.pos, len(t.to)+len(t.payload))
	in.progress++
	m := in.sorts.of(&t.message, signature, f.arguments)
	for _, to := range t.to {
		r := route{f.roles[t.from.index], f.roles[to.index]}
		nodes = append(nodes, &send{t.pos, r, in.network.channel(r), m})
	}
	return nodes
}

func (in *inliner) choice(nodes []node, c *choice, f *frame, tail bool) []node {
	in.spend(c.pos, len(c.branches))
	before := in.progress
	var branches []path
	for _, branch := range c.branches {
		in.progress = before
		branches = append(branches, in.block(branch, f, tail))
	}
	in.progress = before + 1
	if allEmpty(branches) {
		return nodes
	}
	return append(nodes, &fork{pos: c.pos, decider: f.roles[c.at.index], branches: withoutIdle(branches, before)})
}

func allEmpty(paths []path) bool {
	return !slices.ContainsFunc(paths, func(p path) bool { return len(p.nodes) > 0 })
}

// withoutIdle drops each branch that only jumps back over no message, since the decider is then
// where it was. If nothing else is left they stay, to be refused as a loop with no transmission.
func withoutIdle(branches []path, progress int) []path {
	var kept []path
	var idle []*knot
	for _, branch := range branches {
		if len(branch.nodes) == 1 {
			if j, ok := branch.nodes[0].(*jump); ok && j.to.progress == progress {
				idle = append(idle, j.to)
				continue
			}
		}
		kept = append(kept, branch)
	}
	if allEmpty(kept) {
		return branches
	}
	for _, k := range idle {
		k.jumps--
	}
	return kept
}

func (in *inliner) call(nodes []node, c *call, caller *frame, tail bool) []node {
	in.spend(c.pos, 1+len(c.roles)+len(c.arguments))
	callee := &frame{chain: caller.chain, roles: make([]int, len(c.roles)), arguments: arguments{}}
	if !tail {
		callee.chain = &chain{map[instance]*knot{}}
	}
	for i, r := range c.roles {
		callee.roles[i] = caller.roles[r.index]
	}
	for i, parameter := range c.callee.parameters {
		in.spend(c.pos, len(c.arguments[i].payload))
		callee.arguments[parameter] = in.sorts.of(&c.arguments[i], parameter.kind, caller.arguments)
	}
	if name, isRoot := in.roots[c.callee]; isRoot && !in.called[c.callee] {
		in.called[c.callee], in.calls = true, append(in.calls, name)
	}
	return in.enter(nodes, c.callee, c.pos, callee)
}
