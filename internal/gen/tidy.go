package gen

import (
	"slices"
	"strings"
)

func (l line) opens() bool  { return strings.HasSuffix(l.text, "{") || l.isCase() }
func (l line) closes() bool { return strings.HasPrefix(l.text, "}") || l.isCase() }
func (l line) isCase() bool { return strings.HasPrefix(l.text, "case ") || l.text == "default:" }

func (l line) jumps() bool {
	verb, _, _ := strings.Cut(l.text, " ")
	return verb == "return" || verb == "break" || verb == "continue"
}

// blockEnd returns the index of the line that ends the block in which lines[from] starts, or len(lines).
func blockEnd(lines []line, from int) int {
	depth := 0
	for i := from; i < len(lines); i++ {
		if lines[i].closes() {
			if depth--; depth < 0 {
				return i
			}
		}
		if lines[i].opens() {
			depth++
		}
	}
	return len(lines)
}

// withEarlyExits drops each else beside a branch that jumps, unless its if declares something.
func withEarlyExits(lines []line) []line {
	for i := 0; i < len(lines); i++ {
		head := lines[i]
		if head.negation == "" || strings.Contains(head.text, ":= <-") {
			continue
		}
		middle := blockEnd(lines, i+1)
		if lines[middle].text != "} else {" {
			continue
		}
		end := blockEnd(lines, middle+1)
		first, second := lines[i+1:middle], lines[middle+1:end]
		if second[len(second)-1].jumps() && (!first[len(first)-1].jumps() || len(second) < len(first)) {
			head.text, first, second = head.negation, second, first
		}
		if first[len(first)-1].jumps() {
			lines = slices.Concat(lines[:i], []line{head}, first, []line{code("}")}, second, lines[end+1:])
		}
	}
	return lines
}

// declared returns a function's statements with the variables declared: where they are set
// if each use is in the scope of just one such place, and else at the top.
func (w *writer) declared(body []line) []line {
	var top []line
	for _, t := range w.p.Transmissions {
		name := w.variables[t.Message.Value]
		if name == "" || !slices.ContainsFunc(body, func(l line) bool { return l.sets == name }) {
			continue
		}
		local := isLocal(name, body)
		if !local {
			top = append(top, code("var %s %s", name, w.types.name(t.Message.Value.Type)))
		}
		for i := len(body) - 1; i >= 0; i-- {
			if body[i].sets == name {
				body = w.assignment(body, i, local)
			}
		}
	}
	return append(top, body...)
}

// assignment writes out the line that sets a variable.
func (w *writer) assignment(body []line, i int, declares bool) []line {
	name, value := body[i].sets, body[i].text
	if body[i+1].text == "_ = "+name && mentions(body[i+2:blockEnd(body, i)], name) {
		body = slices.Delete(body, i+1, i+2)
	}
	if !declares {
		body[i].text, body[i].sets = name+" = "+value, ""
	} else if head := &body[max(i-1, 0)]; value == w.message && (strings.HasPrefix(head.text, "for "+value+" := ") || strings.HasPrefix(head.text, "case "+value+" := ")) {
		head.text = strings.Replace(head.text, " "+value+" ", " "+name+" ", 1)
		return slices.Delete(body, i, i+1)
	} else {
		body[i].text, body[i].sets = name+" := "+value, ""
	}
	return body
}

func isLocal(name string, body []line) bool {
	scopeEnd := 0
	for i, l := range body {
		if i < scopeEnd && l.sets == name || i >= scopeEnd && vocabulary(l.text)[name] {
			return false
		} else if l.sets == name {
			scopeEnd = blockEnd(body, i)
		}
	}
	return true
}
