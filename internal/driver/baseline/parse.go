package baseline

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mercurius/internal/diag"
)

// A value is a piece of valid JSON in a file. encoding/json alone gives no position for a wrong or missing field.
type value struct {
	file   *diag.File
	offset int
	text   string
}

func parse(file *diag.File) (*Baseline, *diag.Finding) {
	err := json.Unmarshal([]byte(file.Text), new(json.RawMessage))
	if bad, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, syntaxFailure(file, bad)
	}
	text := strings.TrimLeft(file.Text, space)
	top := value{file, len(file.Text) - len(text), text}
	fields := top.fields()
	switch {
	case fields["format"].text != `"`+format+`"`:
		return nil, top.failure(`not a baseline: expected an object with "format": %q`, format)
	case fields["version"].text == "":
		return nil, top.failure(`the baseline has no "version"`)
	case fields["version"].text != fmt.Sprint(version):
		return nil, fields["version"].failure("the baseline has version %.20s, and this Mercurius reads version %d", fields["version"].text, version)
	}
	if failure := top.checkFields("format", "version", "findings"); failure != nil {
		return nil, failure
	}
	if !strings.HasPrefix(fields["findings"].text, "[") {
		return nil, fields["findings"].failure("expected a list of findings")
	}
	b := new(Baseline)
	for _, item := range fields["findings"].children() {
		r, failure := parseRecord(item)
		if failure != nil {
			return nil, failure
		}
		b.records = append(b.records, r)
	}
	return b, nil
}

func syntaxFailure(file *diag.File, err *json.SyntaxError) *diag.Finding {
	at := value{file: file, offset: max(int(err.Offset)-1, 0)}
	if strings.HasPrefix(file.Text[at.offset:], "<<<<<<<") {
		return at.failure("the baseline has a merge conflict")
	}
	return at.failure("the baseline is not valid JSON: %v", err)
}

func parseRecord(v value) (record, *diag.Finding) {
	var r record
	if !strings.HasPrefix(v.text, "{") {
		return r, v.failure("expected a finding, which is an object")
	}
	names := []string{"kind", "file", "function", "code", "context"}
	if failure := v.checkFields(names...); failure != nil {
		return r, failure
	}
	fields := v.fields()
	for _, name := range names {
		if !strings.HasPrefix(fields[name].text, `"`) {
			return r, fields[name].failure("%q must be a string", name)
		}
	}
	if err := json.Unmarshal([]byte(v.text), &r); err != nil {
		return r, v.failure("%v", err)
	}
	if !r.Kind.IsRunFault() {
		return r, fields["kind"].failure("expected deadlock, leak, panic or race, not %.40q", r.Kind)
	}
	return r, nil
}

// checkFields demands that an object has just these fields, each once.
func (v value) checkFields(names ...string) *diag.Finding {
	missing := map[string]bool{}
	for _, name := range names {
		missing[name] = true
	}
	for pair := range slices.Chunk(v.children(), 2) {
		name := pair[0].name()
		if !slices.Contains(names, name) {
			failure := pair[0].failure("unknown field %.40q", name)
			failure.Detail = diag.Suggest(name, names)
			return failure
		}
		if !missing[name] {
			return pair[0].failure("the field %q is repeated", name)
		}
		delete(missing, name)
	}
	if len(missing) > 0 {
		return v.failure("the field %q is missing", slices.Sorted(maps.Keys(missing))[0])
	}
	return nil
}

// fields returns those of an object, and none for any other value.
func (v value) fields() map[string]value {
	if !strings.HasPrefix(v.text, "{") {
		return nil
	}
	fields := map[string]value{}
	for pair := range slices.Chunk(v.children(), 2) {
		fields[pair[0].name()] = pair[1]
	}
	return fields
}

// name returns that of a field, without its quotes.
func (v value) name() string { return v.text[1 : len(v.text)-1] }

const space = " \t\r\n"

// children returns the items of a list, or the names and values of an object by turns.
func (v value) children() (children []value) {
	rest := v.text[1:]
	for {
		rest = strings.TrimLeft(rest, space+",:")
		var child json.RawMessage
		if json.NewDecoder(strings.NewReader(rest)).Decode(&child) != nil {
			return children // at the closing bracket
		}
		children = append(children, value{v.file, v.offset + len(v.text) - len(rest), rest[:len(child)]})
		rest = rest[len(child):]
	}
}

func (v value) failure(format string, args ...any) *diag.Finding {
	before := v.file.Text[:v.offset]
	line := strings.Count(before, "\n") + 1
	column := len(before) - strings.LastIndexByte(before, '\n')
	return new(diag.Findingf(diag.Syntax, diag.Pos{File: v.file, Line: int32(line), Column: int32(column)}, format, args...))
}
