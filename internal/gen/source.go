package gen

import (
	"fmt"
	"go/format"
	"maps"
	"slices"
	"strings"

	"mercurius/internal/protocol"
)

// A helper is a function that the package has if a role calls it.
type helper int

const (
	decideHelper helper = iota
	eitherHelper
	isHelper
)

var helperSources = [...]struct{ name, text string }{
	decideHelper: {"decide", `// %[1]s stands in for a decision, and takes the branch that it is given. The verifier
// does not see through the copy, so it checks the other branches too.
func %[1]s(branch string) string { return strings.Clone(branch) }`},
	eitherHelper: {"either", `// %[1]s returns a if first holds, and else b.
func %[1]s[T any](first bool, a, b T) T {
	if first {
		return a
	}
	return b
}`},
	isHelper: {"is", `// %[1]s reports whether v has the type T.
func %[1]s[T any](v any) bool {
	_, ok := v.(T)
	return ok
}`},
}

// A pipe is a channel that the session makes: one of the protocol's, or a signal.
type pipe struct {
	name, element string
	capacity      int
	comment       string
}

func (g *generator) pipes() (pipes []pipe) {
	for _, c := range g.p.Channels {
		if g.channels[c] != "" {
			pipes = append(pipes, pipe{name: g.channels[c], element: g.types.element(c), capacity: g.capacity(c)})
		}
	}
	for _, s := range g.signals {
		if len(s.plans) == 0 || s.leader != nil {
			continue
		}
		p := pipe{name: s.name, element: "struct{}", comment: "closed to put " + s.claim()}
		if s.isToken() {
			p.capacity, p.comment = 1, "a token each time, to put "+s.claim()
		}
		pipes = append(pipes, p)
	}
	return pipes
}

// capacity picks the size of a channel that declares none. A smaller buffer adds no race, and
// with none the order of the text is still a run, unless a sync line points against that.
func (g *generator) capacity(c *protocol.Channel) int {
	if c.Capacity != protocol.Unbounded {
		return int(c.Capacity)
	} else if g.buffered || g.p.HasBackwardSync() {
		return len(g.types.carried[c])
	}
	return 0
}

// source returns the Go file, given the automaton of each role.
func (g *generator) source(parts []*state) string {
	entry := "main"
	if g.Package != "main" {
		entry = g.names.fresh("Run", "Session")
	}
	var calls []string
	functions := maps.Clone(g.names) // no role calls another, so their variables may have these names
	var roles string
	for i, role := range g.p.Roles {
		text, call := g.newWriter(role, parts[i]).function(functions.fresh(unexported(role.Name), "Role"), parts[i])
		roles, calls = roles+text, append(calls, call)
	}
	body := g.types.source() + g.session(entry, functions.fresh("wg", ""), calls) + roles
	used := vocabulary(body)
	for h, source := range helperSources {
		if name := g.helpers[helper(h)]; used[name] {
			body += fmt.Sprintf(source.text, name) + "\n\n"
		}
	}
	text, err := format.Source([]byte(g.header(body) + body))
	if err != nil {
		g.refuse(g.p.Pos, "gen cannot write %s in Go: %v", g.p.Name, err)
	}
	return string(text)
}

// importable holds the packages that generated code may use.
var importable = []string{"errors", "fmt", "strings", "sync"}

func (g *generator) header(body string) string {
	subject := "Package " + g.Package
	if g.Package == "main" {
		subject = "This program"
	}
	used := map[string]bool{}
	for offset, word := range words(body) {
		used[word] = used[word] || strings.HasPrefix(body[offset+len(word):], ".") && body[offset-1] != '.'
	}
	var imports string
	for _, name := range importable {
		if used[name] {
			imports += fmt.Sprintf("%q\n", name)
		}
	}
	return fmt.Sprintf(`// %s follows the protocol %s, which is in %s.
//
// Each TODO marks a decision or a value that is yours to fill in. After an edit,
// "mercurius verify" proves that the code still follows the protocol.
package %s

import (
%s)

`, subject, g.p.Name, copyName, g.Package, imports)
}

func (g *generator) session(name, group string, calls []string) string {
	spelt := g.types.spelling.of
	directive := "//mercurius:session " + spelt(g.p.Name)
	for _, c := range g.p.Channels {
		if variable := g.channels[c]; variable != "" && variable != spelt(c.Name) {
			directive += fmt.Sprintf(" %s=%s", spelt(c.Name), variable)
		}
	}
	var lines []line
	for _, p := range g.pipes() {
		size := ""
		if p.capacity > 0 {
			size = fmt.Sprint(", ", p.capacity)
		}
		lines = append(lines, code("%s := make(chan %s%s)", p.name, p.element, size).noting("%s", p.comment))
	}
	for _, s := range g.signals {
		if len(s.plans) == 0 {
			lines = append(lines, line{}.noting("sync %s holds with no signal of its own.", s.claim()))
		}
	}
	lines = append(lines, line{}, code("var %s sync.WaitGroup", group))
	for _, call := range calls {
		lines = append(lines, code("%s.Go(func() { %s })", group, call))
	}
	lines = append(lines, code("%s.Wait()", group))
	return fmt.Sprintf("// %s makes the channels, starts the roles and waits for them.\n//\n%s\nfunc %[1]s() {\n%[3]s}\n\n", name, directive, text(lines))
}

// function returns the role's function, and a call of it.
func (w *writer) function(name string, start *state) (source, call string) {
	body, _ := w.thread(start, true)
	body = w.declared(withEarlyExits(body))
	used := vocabulary(text(body))
	var parameters, arguments []string
	for _, p := range slices.DeleteFunc(w.pipes(), func(p pipe) bool { return !used[p.name] || w.directions[p.name] == 0 }) {
		kind := [...]string{sends: "chan<-", receives: "<-chan", bothWays: "chan"}[w.directions[p.name]]
		parameters, arguments = append(parameters, fmt.Sprintf("%s %s %s", p.name, kind, p.element)), append(arguments, p.name)
	}
	spelt := w.types.spelling.of
	source = fmt.Sprintf("// %s plays %s.\n//\n//mercurius:role %s.%s\nfunc %[1]s(%[5]s) {\n%[6]s}\n\n",
		name, w.role, spelt(w.p.Name), spelt(w.role.Name), strings.Join(parameters, ", "), text(body))
	return source, fmt.Sprintf("%s(%s)", name, strings.Join(arguments, ", "))
}

func text(lines []line) string {
	var out strings.Builder
	for _, l := range lines {
		if out.WriteString(l.text); l.comment != "" {
			out.WriteString(" // " + l.comment)
		}
		out.WriteString("\n")
	}
	return out.String()
}
