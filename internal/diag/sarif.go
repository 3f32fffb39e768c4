package diag

import (
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf16"
)

// A rule describes a kind of finding.
type rule struct {
	kind Kind
	text string
}

var rules = []rule{
	{Race, "A receive can take a message that was sent for another step, or for another call."},
	{Deadlock, "A run can stop with a role or a call unfinished."},
	{Protocol, "A step is not due, or a channel or a wait group is misused."},
	{Message, "A value is outside its type or formula, or a type assertion on a message can fail."},
	{Ownership, "Memory or an endpoint is used by a thread that does not own it."},
	{Leak, "A goroutine, a role or a channel is left unfinished, or memory is never freed."},
	{Contract, "An assertion, an invariant, a contract, an entailment, a sync line or a capacity is not kept."},
	{IllFormed, "The protocol is not well-formed."},
	{Syntax, "The input is bad or unreadable, or passes a limit."},
	{Unsupported, "Something was not understood, so nothing is proved of it."},
	{Panic, "A channel, a wait group or a mutex is misused, and the program panics."},
	{UnusedIgnore, "An ignore directive silences no finding."},
}

// A sarifObject is a part of a log. The format nests too deeply for structs to be clearer.
type sarifObject map[string]any

// WriteSARIF writes r as a SARIF 2.1.0 log with one run.
func (r Report) WriteSARIF(w io.Writer) error {
	var descriptors []sarifObject
	for _, rule := range rules {
		descriptors = append(descriptors, sarifObject{
			"id": rule.kind, "shortDescription": sarifMessage(rule.text), "defaultConfiguration": sarifObject{"level": rule.kind.sarifLevel()},
		})
	}
	results := []sarifObject{}
	for _, f := range r.Findings {
		results = append(results, f.sarif())
	}
	return writeIndented(w, sarifObject{
		"$schema": "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json",
		"version": "2.1.0",
		"runs": []sarifObject{{
			"tool":        sarifObject{"driver": sarifObject{"name": "mercurius", "rules": descriptors}},
			"invocations": []sarifObject{{"executionSuccessful": r.Verdict() != Error, "exitCode": int(r.Verdict())}},
			"columnKind":  "utf16CodeUnits",
			"results":     results,
			"properties":  sarifObject{"verdict": r.verdictName()},
		}},
	})
}

func (k Kind) sarifLevel() string {
	if k == Unsupported {
		return "warning"
	}
	return "error"
}

func (f Finding) sarif() sarifObject {
	// The fix is advice, and SARIF's own fixes are edits, so it goes in the message.
	text := f.Message
	if f.Detail != "" {
		text += "\n" + f.Detail
	}
	for _, line := range f.Conditions() {
		text += "\n" + line
	}
	if f.Fix != "" {
		text += "\nfix: " + f.Fix
	}
	result := sarifObject{
		"ruleId": f.Kind, "ruleIndex": slices.IndexFunc(rules, func(r rule) bool { return r.kind == f.Kind }),
		"level": f.Kind.sarifLevel(), "message": sarifMessage(text), "locations": []sarifObject{f.Pos.sarif()},
	}
	var related []sarifObject
	for i, waiter := range f.Waiting {
		location := waiter.Pos.sarif()
		location["id"], location["message"] = i, sarifMessage(waiter.Text)
		related = append(related, location)
	}
	if len(related) > 0 {
		result["relatedLocations"] = related
	}
	var run []sarifObject
	for i, step := range f.Steps {
		location := step.Pos.sarif()
		location["message"] = sarifMessage(step.textWithRound())
		run = append(run, sarifObject{"location": location, "executionOrder": i + 1})
	}
	if len(run) > 0 {
		result["codeFlows"] = []sarifObject{{"message": sarifMessage("One way it happens"), "threadFlows": []sarifObject{{"locations": run}}}}
	}
	return result
}

// sarifEscaper keeps text from being read as a placeholder or a link.
var sarifEscaper = strings.NewReplacer("{", "{{", "}", "}}", "[", `\[`, "]", `\]`, `\`, `\\`)

func sarifMessage(text string) sarifObject { return sarifObject{"text": sarifEscaper.Replace(text)} }

func (p Pos) sarif() sarifObject {
	if !p.Known() {
		return sarifObject{}
	}
	return sarifObject{"physicalLocation": sarifObject{
		"artifactLocation": sarifArtifact(p.File.Name),
		"region":           sarifObject{"startLine": p.Line, "startColumn": p.utf16Column()},
	}}
}

func sarifArtifact(name string) sarifObject {
	uri := url.URL{Path: filepath.ToSlash(filepath.Clean(name))}
	if !filepath.IsAbs(name) {
		return sarifObject{"uri": uri.String(), "uriBaseId": "%SRCROOT%"}
	}
	uri.Scheme, uri.Path = "file", "/"+strings.TrimPrefix(uri.Path, "/") // a drive has no slash before it
	return sarifObject{"uri": uri.String()}
}

// utf16Column counts as SARIF does, where a byte order mark is no character.
func (p Pos) utf16Column() int {
	line := p.File.Line(int(p.Line))
	bytes := min(max(int(p.Column)-1, 0), len(line))
	return int(p.Column) - bytes + len(utf16.Encode([]rune(strings.TrimPrefix(line[:bytes], "\uFEFF"))))
}
