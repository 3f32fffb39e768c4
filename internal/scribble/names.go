package scribble

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"mercurius/internal/diag"
)

// A namer hands out distinct .mer names. It counts the requests for each.
type namer map[string]int

// fresh returns a name as close to the wanted one as .mer and the earlier names allow.
func (n namer) fresh(wanted string) string {
	wanted = strings.ReplaceAll(wanted, ".", "_")
	if first, _ := utf8.DecodeRuneInString(wanted); unicode.IsDigit(first) || wanted == "_" {
		wanted = "_" + wanted
	}
	name := wanted
	for n[name] > 0 {
		n[wanted]++
		name = wanted + "_" + strconv.Itoa(n[wanted])
	}
	n[name] = 1
	return name
}

var namePattern = regexp.MustCompile(`[\pL\p{Nd}_]+`)

// Reword makes findings about the translation speak of the Scribble text. It changes them in place.
func (t *Translation) Reword(findings []diag.Finding) {
	reword := func(text *string) {
		if len(t.written) > 0 {
			*text = namePattern.ReplaceAllStringFunc(*text, func(name string) string { return cmp.Or(t.written[name], name) })
		}
	}
	for i := range findings {
		f := &findings[i]
		reword(&f.Message)
		reword(&f.Detail)
		for j := range f.Steps {
			reword(&f.Steps[j].Text)
		}
		if f.Kind == diag.Race && f.Fix != "" {
			f.Fix = "convert the file with `mercurius fmt`; then " + f.Fix
		}
	}
}
