package golang

import (
	"bytes"
	"go/scanner"
	"go/token"
	"slices"
	"strings"

	"mercurius/internal/diag"
)

// IsMarked reports whether a Go file says anything to verify, rightly or not.
func IsMarked(path string) bool { return new(fileSet).firstMark(path).Line > 0 }

func (s *fileSet) isMarked(l *listing) bool {
	return slices.ContainsFunc(slices.Concat(l.GoFiles, l.CgoFiles), func(name string) bool { return s.firstMark(l.path(name)).Line > 0 })
}

func (s *fileSet) isConcurrent(l *listing) bool { return s.hasConcurrency(l.sourceFiles(), l.Imports) }

// hasConcurrency reports whether a package's text has a channel or a go statement, or it imports
// something that starts a goroutine for it or makes it wait.
func (s *fileSet) hasConcurrency(paths, imports []string) bool {
	if slices.ContainsFunc(imports, isConcurrencyImport) {
		return true
	}
	return slices.ContainsFunc(paths, func(path string) bool {
		text, _ := s.read(path) // the go command reports a file that cannot be read
		return firstToken(text, func(kind token.Token, literal string) bool {
			return kind == token.CHAN || kind == token.GO || kind == token.ARROW || kind == token.SELECT || literal == "AfterFunc"
		}).Line > 0
	})
}

func isConcurrencyImport(path string) bool {
	return path == "context" || path == "sync" || strings.Contains(path, "/sync/")
}

// ConcernsScan reports whether a package with these files and imports may give scan anything to report.
func ConcernsScan(paths, imports []string) bool {
	s := new(fileSet)
	return s.hasConcurrency(paths, imports) || slices.ContainsFunc(paths, func(path string) bool {
		text, _ := s.read(path)
		return mayAddressMercurius(text)
	})
}

func mayAddressMercurius(text []byte) bool { return bytes.Contains(text, []byte("mercurius")) }

func isMark(comment string) bool {
	return strings.HasPrefix(comment, directivePrefix) && !isForScan(comment) || slipFor(comment) != ""
}

// firstMark returns the place of the first comment that isMark. Its line is 0 if there is none.
func (s *fileSet) firstMark(path string) token.Position {
	text, _ := s.read(path) // the go command reports a file that cannot be read
	if !mayBeMarked(text) {
		return token.Position{}
	}
	return firstToken(text, func(kind token.Token, literal string) bool { return kind == token.COMMENT && isMark(literal) })
}

// mayBeMarked rules out most files far faster than a scanner could.
func mayBeMarked(text []byte) bool {
	for part := range bytes.SplitSeq(text, []byte(":")) {
		part = bytes.TrimSpace(part)
		if slices.ContainsFunc(verbs, func(verb string) bool { return bytes.HasPrefix(part, []byte(verb)) }) {
			return true
		}
	}
	return bytes.Contains(text, []byte(directivePrefix))
}

// firstToken returns the place of the first token that is wanted.
func firstToken(text []byte, wanted func(kind token.Token, literal string) bool) token.Position {
	file := token.NewFileSet().AddFile("", -1, len(text))
	var s scanner.Scanner
	s.Init(file, text, nil, scanner.ScanComments)
	for {
		if pos, kind, literal := s.Scan(); kind == token.EOF {
			return token.Position{}
		} else if wanted(kind, literal) {
			return file.PositionFor(pos, false)
		}
	}
}

// nothingToVerify explains why packages have no directive, by those in the files that they leave out.
func (s *fileSet) nothingToVerify(named []*listing, patterns []string) (findings []diag.Finding) {
	for _, l := range named {
		for _, name := range goFilesIn(l.Dir) {
			if at := s.firstMark(l.path(name)); at.Line > 0 {
				findings = append(findings, leftOut(s.at(l.path(name), at.Line, at.Column)))
			}
		}
	}
	if len(findings) > 0 {
		return findings
	}
	pos := diag.Start(patterns[0])
	if len(named) > 0 && len(named[0].GoFiles) > 0 {
		path := named[0].path(named[0].GoFiles[0])
		text, _ := s.read(path)
		at := firstToken(text, func(kind token.Token, _ string) bool { return kind == token.PACKAGE })
		pos = s.at(path, at.Line, at.Column)
	}
	return []diag.Finding{diag.Findingf(diag.Unsupported, pos,
		"nothing to verify: no function in %s has a //mercurius:session or //mercurius:role directive", strings.Join(patterns, " "))}
}

func leftOut(directive diag.Pos) diag.Finding {
	file, fix := "a file that the build leaves out", "give the build tags that the file needs, with -tags"
	if IsTest(directive.Filename()) {
		file, fix = "a test file, and those are not verified", "move the code to a file of the package itself"
	}
	f := diag.Findingf(diag.Unsupported, directive, "nothing to verify: this directive is in %s", file)
	f.Fix = fix
	return f
}
