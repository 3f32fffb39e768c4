package judge

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A program is a function with no parameters, whose goroutines all end or block. At its end it reports a positive result.
type program struct {
	name string
	text string
	uses map[feature]bool
}

// A generator writes one program. It keeps to a few features, channels and mutexes, so that the goroutines meet.
type generator struct {
	random            *rand.Rand
	forms             []form
	channels, mutexes []string
	telltales         bool

	statements, goroutines int // how many more there is room for
	uses                   map[feature]bool
}

// shared has features through which goroutines surely affect each other. Each program has one of them.
var shared = []feature{"channel", "select", "atomic", "mutex"}

func featuresOf(forms []form) (features []feature) {
	for _, f := range forms {
		features = append(features, f.feature)
	}
	slices.Sort(features)
	return slices.Compact(features)
}

func generate(seed uint64) program {
	random := rand.New(rand.NewPCG(seed, 0))
	g := &generator{random: random, statements: 5 + random.IntN(6), goroutines: 3, uses: map[feature]bool{}}
	g.channels = some(random, channels, 2)
	g.mutexes = some(random, mutexes, 2)
	features := some(random, featuresOf(safe), 1+random.IntN(3))
	features = append(features, pick(random, shared))
	slices.Sort(features)
	features = slices.Compact(features)
	g.forms = slices.Clone(safe)
	if random.IntN(4) > 0 {
		g.forms = append(g.forms, risky...)
		g.telltales = random.IntN(3) > 0
	}
	g.forms = slices.DeleteFunc(g.forms, func(f form) bool { return !slices.Contains(features, f.feature) })

	name := fmt.Sprintf("program%d", seed)
	lines := []string{"func " + name + "() {", g.fill(declarations)}
	for _, f := range features {
		if text, has := featureDeclarations[f]; has {
			lines = append(lines, text)
		}
	}
	lines = append(lines, "v := 0", g.use(pick(random, starts)))
	for g.statements > 0 {
		lines = append(lines, g.statement())
	}
	lines = append(lines, "report(v + 1)", g.ending(), "}\n")
	return program{name, strings.Join(lines, "\n"), g.uses}
}

func pick[T ~string | form](random *rand.Rand, items []T) T { return items[random.IntN(len(items))] }

func some[T ~string](random *rand.Rand, items []T, n int) (chosen []T) {
	for _, i := range random.Perm(len(items))[:n] {
		chosen = append(chosen, items[i])
	}
	return chosen
}

func (g *generator) statement() string {
	if g.statements <= 0 {
		return "pause()"
	}
	forms := g.forms
	switch n := g.random.IntN(10); {
	case n == 0:
		forms = control
	case n == 1:
		forms = starts
	}
	f := pick(g.random, forms)
	if g.goroutines <= 0 && strings.Contains(f.text, "$G") {
		return g.statement()
	}
	return "pause()\n" + g.use(f)
}

func (g *generator) use(f form) string {
	g.uses[f.feature] = true
	g.statements--
	if f.feature == "twins" {
		g.goroutines--
	}
	return g.fill(f.text)
}

var hole = regexp.MustCompile(`\$[a-zA-Z]`)

func (g *generator) fill(text string) string {
	fillings := map[string]string{
		"$c": pick(g.random, g.channels), "$d": pick(g.random, g.channels), "$m": pick(g.random, g.mutexes),
		"$x": pick(g.random, contexts), "$k": strconv.Itoa(g.random.IntN(3)),
	}
	return hole.ReplaceAllStringFunc(text, func(name string) string {
		switch name {
		case "$B":
			return g.statement()
		case "$G":
			return g.goroutine()
		}
		return fillings[name]
	})
}

func (g *generator) goroutine() string {
	g.goroutines--
	var lines []string
	for range 1 + g.random.IntN(3) {
		lines = append(lines, g.statement())
	}
	return strings.Join(append(lines, g.ending()), "\n")
}

func (g *generator) ending() string {
	if g.telltales {
		return telltale
	}
	return "pause()"
}
