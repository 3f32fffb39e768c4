package property

import (
	"fmt"
	"slices"
	"strings"
)

// The generator builds choices so that most can be followed: the decider's word is
// passed on to each role that acts in the branches. It breaks that rule now and then,
// since well-formedness is the checker's to decide. Races come from sharing few channels
// among several roles, and sync lines mend some of them.

// A recipe says what sort of protocol is wanted.
type recipe struct {
	name    string
	size    int  // about how many transmissions
	repeats bool // it may have loops and recursion
	modern  bool // it may have anys, and choices that open on several channels
	tame    bool // its sync lines all go forward, and mend all that they can
}

type drafter struct {
	dice
	recipe
	draft  draft
	budget int
	labels int
}

// A stage is the roles and channels that some steps may use.
type stage struct{ roles, channels []int }

// The messages that tell branches apart, and those that do not.
var (
	tagsByType    = []string{"Red", "Green", "Blue"}
	tagsByFormula = []string{"n int where n < 0", "n int where n == 0", "n int where n > 0"}
	plainMessages = []string{"int", "int", "Data", "", "n int where n % 2 == 1"}
)

const (
	offerMessage  = "bid int where bid > 0"
	answerMessage = "n int where n > bid"
	closeMessage  = "close"
)

func generateProtocol(d dice, r recipe) draft {
	g := &drafter{dice: d, recipe: r, budget: r.size}
	top := g.declare(2+g.IntN(3), 1+g.IntN(4))
	if r.modern {
		*top = definition{name: top.name, roles: 3 + g.IntN(3), capacities: make([]int, 2+g.IntN(4))}
	}
	for i := range top.capacities {
		// In a loop a sender can run ahead for ever on an unbounded channel, which leaves the machine undecided.
		if top.capacities[i] = pick(d, []int{-1, -1, 0, 0, 1, 2}); r.repeats && g.chance(85) {
			top.capacities[i] = pick(d, []int{0, 0, 1, 1, 2})
		}
	}
	if r.repeats && g.chance(30) {
		g.defineRecursive(top)
	} else {
		top.body = g.topLevel(top.stage())
	}
	for _, def := range g.draft {
		g.addSyncs(def)
	}
	return g.draft
}

func (g *drafter) declare(roles, channels int) *definition {
	def := &definition{name: g.name, roles: roles, capacities: slices.Repeat([]int{-1}, channels)}
	if len(g.draft) > 0 {
		def.name += fmt.Sprint("Part", len(g.draft))
	}
	g.draft = append(g.draft, def)
	return def
}

func (def *definition) stage() stage { return stage{upTo(def.roles), upTo(len(def.capacities))} }

func (g *drafter) topLevel(s stage) (b block) {
	for len(b) == 0 || g.budget > 0 {
		b = append(b, g.steps(s)...)
	}
	if g.repeats && g.chance(15) {
		return append(b, &node{form: loopForm, blocks: []block{append(g.transmission(s), g.sequence(s)...)}})
	}
	for _, c := range s.channels {
		if g.chance(10) {
			roles := shuffled(g.dice, s.roles)
			b = append(b, g.send(roles[0], roles[1], c, closeMessage))
		}
	}
	return b
}

func (g *drafter) sequence(s stage) (b block) {
	for n := g.IntN(3); n > 0 && g.budget > 0; n-- {
		b = append(b, g.steps(s)...)
	}
	return b
}

func (g *drafter) steps(s stage) block {
	switch roll := g.IntN(100); {
	case g.budget < 2:
	case g.modern && len(s.roles) > 2 && g.chance(30):
		return g.any(s)
	case roll < 14 && len(s.channels) > 1:
		return g.par(s)
	case roll < 30:
		return g.plainChoice(s)
	case roll < 40:
		return g.call(s)
	case roll < 45:
		roles := shuffled(g.dice, s.roles)
		return block{
			g.send(roles[0], roles[1], pick(g.dice, s.channels), offerMessage),
			g.send(roles[1], roles[2%len(roles)], pick(g.dice, s.channels), answerMessage),
		}
	case roll < 70 && g.repeats:
		return g.loop(s)
	}
	return g.transmission(s)
}

func (g *drafter) label() string {
	g.labels++
	return fmt.Sprint("t", g.labels)
}

func (g *drafter) send(from, to, channel int, message string) *node {
	g.budget--
	return &node{roles: []int{from, to}, channels: []int{channel}, message: message, label: g.label()}
}

// route picks a channel, most often one that is kept for this pair of roles where there are enough.
func (g *drafter) route(s stage, from, to int) int {
	if g.chance(60) {
		return s.channels[(to+2*from)%len(s.channels)]
	}
	return pick(g.dice, s.channels)
}

func (g *drafter) transmission(s stage) block {
	roles := shuffled(g.dice, s.roles)
	return block{g.send(roles[0], roles[1], g.route(s, roles[0], roles[1]), pick(g.dice, plainMessages))}
}

func (g *drafter) par(s stage) block {
	arms := make([][]int, 2+g.IntN(min(len(s.channels), 3)-1))
	for i, c := range shuffled(g.dice, s.channels) {
		arms[i%len(arms)] = append(arms[i%len(arms)], c)
	}
	par := &node{form: parForm}
	for _, channels := range arms {
		arm := stage{s.roles, channels}
		par.blocks = append(par.blocks, append(g.steps(arm), g.sequence(arm)...))
	}
	return block{par}
}

// any returns arms in which the receiver answers the sender, and may turn to a role that opens none.
func (g *drafter) any(s stage) block {
	roles, c := shuffled(g.dice, s.roles), pick(g.dice, s.channels)
	arms := min(2+g.IntN(3)/2+g.IntN(8)/7, len(roles)-1)
	receiver, others := roles[0], roles[1+arms:]
	step, tags := &node{form: anyForm}, shuffled(g.dice, tagsByType)
	// The receiver can follow arms that are all alike, or that all open differently.
	alike, answers := arms > len(tags) || g.chance(50), g.IntN(3)
	answer := pick(g.dice, s.channels)
	for i, sender := range roles[1 : 1+arms] {
		var arm block
		if alike {
			arm = block{g.send(sender, receiver, c, "int")}
			for j := range answers {
				pair := [][]int{{receiver, sender}, {sender, receiver}}[j]
				arm = append(arm, g.send(pair[0], pair[1], answer, "Data"))
			}
		} else {
			inside := stage{[]int{sender, receiver}, s.channels}
			if len(others) > 0 && (!g.tame || i == 0) && g.chance(50) {
				inside.roles = append(inside.roles, others[0])
			}
			arm = append(block{g.send(sender, receiver, c, tags[i])}, g.sequence(inside)...)
		}
		if len(others) > 0 && !g.tame && g.chance(20) {
			arm = append(arm, g.send(receiver, others[0], pick(g.dice, s.channels), "int"))
		}
		step.blocks = append(step.blocks, arm)
	}
	return block{step}
}

// some returns two or more of the roles of s, in a random order.
func (g *drafter) some(s stage) stage {
	return stage{shuffled(g.dice, s.roles)[:2+g.IntN(len(s.roles)-1)*g.IntN(2)], s.channels}
}

// choice returns a choice that the first role of told decides, and tells the others of.
// Each branch starts with those messages.
func (g *drafter) choice(told, all stage, branches int) *node {
	tags := shuffled(g.dice, pick(g.dice, [][]string{tagsByType, tagsByType, tagsByFormula}))
	var words []node
	isBroadcast := g.chance(40)
	for i, to := range told.roles[1:] {
		from := told.roles[0]
		if !isBroadcast {
			from = told.roles[g.IntN(i+1)]
		}
		words = append(words, node{roles: []int{from, to}, channels: []int{g.route(told, from, to)}})
	}
	choice := &node{form: choiceForm}
	for _, tag := range tags[:branches] {
		var b block
		if isBroadcast {
			words = shuffled(g.dice, words)
		}
		for i, word := range words {
			if g.modern && g.chance(40) {
				word.channels = []int{pick(g.dice, told.channels)}
			}
			if i == 0 || g.tame || g.chance(92) {
				b = append(b, g.send(word.roles[0], word.roles[1], word.channels[0], tag))
			}
		}
		choice.blocks = append(choice.blocks, b)
	}
	for i := range choice.blocks {
		if g.tame || g.chance(90) {
			choice.blocks[i] = append(choice.blocks[i], g.sequence(told)...)
		} else {
			choice.blocks[i] = append(choice.blocks[i], g.transmission(all)...)
		}
	}
	return choice
}

func (g *drafter) plainChoice(s stage) block {
	told := g.some(s)
	choice := g.choice(told, s, 2+g.IntN(4)/3)
	switch untold := slices.DeleteFunc(slices.Clone(s.roles), func(r int) bool { return slices.Contains(told.roles, r) }); {
	case len(told.roles) == 2 && g.chance(25):
		// The last branch is empty, and what would have opened it follows the choice.
		last := &choice.blocks[len(choice.blocks)-1]
		opening := (*last)[0]
		*last = nil
		return block{choice, opening}
	case len(untold) > 0 && g.chance(50):
		// A role that is not told does the same in every branch.
		roles, c := shuffled(g.dice, []int{pick(g.dice, untold), pick(g.dice, told.roles)}), pick(g.dice, s.channels)
		for i, b := range choice.blocks {
			choice.blocks[i] = append(b, g.send(roles[0], roles[1], c, "Data"))
		}
	}
	return block{choice}
}

func (g *drafter) loop(s stage) block {
	told := g.some(s)
	var body block
	if g.modern && len(s.roles) > 2 && g.chance(30) {
		told.roles = shuffled(g.dice, s.roles)[:3]
		body = g.any(told)
	} else if g.chance(30) {
		body = g.steps(told)
	}
	choice := g.choice(told, s, 2+g.IntN(4)/3)
	leaving := &choice.blocks[g.IntN(len(choice.blocks))]
	if len(*leaving) == 1 && g.chance(30) {
		(*leaving)[0].message = closeMessage
	}
	*leaving = append(*leaving, &node{form: breakForm})
	if body = append(body, choice); g.chance(25) {
		body = append(body, g.transmission(told)...)
	}
	return block{{form: loopForm, blocks: []block{body}}}
}

func (g *drafter) invoke(callee *definition, s stage) *node {
	return &node{
		form: callForm, callee: callee, label: g.label(),
		roles: shuffled(g.dice, s.roles)[:callee.roles], channels: shuffled(g.dice, s.channels)[:len(callee.capacities)],
	}
}

// call calls a protocol that is complete, or else a new one.
func (g *drafter) call(s stage) block {
	for _, def := range g.draft {
		if def.body != nil && def.roles <= len(s.roles) && len(def.capacities) <= len(s.channels) && g.chance(70) {
			g.budget -= 2
			return block{g.invoke(def, s)}
		}
	}
	def := g.declare(len(g.some(s).roles), 1+g.IntN(len(s.channels)))
	if g.budget--; g.repeats && g.chance(40) {
		g.defineRecursive(def)
	} else {
		def.body = append(g.steps(def.stage()), g.sequence(def.stage())...)
	}
	return block{g.invoke(def, s)}
}

// defineRecursive gives def a body that calls it again, perhaps through another protocol.
func (g *drafter) defineRecursive(def *definition) {
	cycle, s := []*definition{def}, def.stage()
	if g.chance(30) {
		cycle = append(cycle, g.declare(def.roles, len(def.capacities)))
	}
	bodies := make([]block, len(cycle))
	for i := range cycle {
		again := g.invoke(cycle[(i+1)%len(cycle)], s)
		if g.chance(40) {
			again.roles = s.roles
		}
		if g.chance(50) || def == g.draft[0] && slices.Min(def.capacities) != slices.Max(def.capacities) {
			again.channels = s.channels // a declared capacity must be met
		}
		if i > 0 && g.chance(50) || def == g.draft[0] && g.chance(25) {
			bodies[i] = slices.Concat(g.transmission(s), g.sequence(s), block{again})
			continue
		}
		choice := g.choice(stage{shuffled(g.dice, s.roles), s.channels}, s, 2)
		choice.blocks[0] = append(choice.blocks[0], again)
		bodies[i] = append(g.sequence(s), choice)
	}
	for i, member := range cycle {
		member.body, member.recursive = bodies[i], true
	}
}

// addSyncs puts some neighbours on a channel in order, and unless tame, ties some events at random.
func (g *drafter) addSyncs(def *definition) {
	mentions := def.body.mentions()
	add := func(before mention, first int, after mention, second int) {
		if !before.rivals(after) {
			def.syncs = append(def.syncs, fmt.Sprintf("sync %s before %s;", before.event(first), after.event(second)))
		}
	}
	// A line from one arm of an any to another is refused, and so is a backward one beside an any.
	hasAny := slices.ContainsFunc(g.draft, func(def *definition) bool { return strings.Contains(draft{def}.String(), "any {") })
	eagerness := pick(g.dice, []int{0, 70, 100, 100})
	if g.tame {
		eagerness = 100
	}
	for j, later := range mentions {
		for _, earlier := range slices.Backward(mentions[:j]) {
			if earlier.channel != later.channel {
				if g.modern && earlier.roles[1] == later.roles[1] && g.chance(eagerness/3) {
					add(earlier, 1, later, 0) // as a role that listens on both needs
				}
				continue
			}
			for side := range 2 {
				if earlier.roles[side] != later.roles[side] && g.chance(eagerness) {
					add(earlier, side, later, side)
				}
			}
			if g.chance(70) {
				break
			}
		}
	}
	for len(mentions) > 0 && g.chance(35) {
		if i, j := g.IntN(len(mentions)), g.IntN(len(mentions)); i < j || !g.tame && !hasAny {
			add(mentions[i], g.IntN(2), mentions[j], g.IntN(2))
		}
	}
}
