package syntax

// The printer writes the tree in one fixed layout. From the source it takes
// only the comments, the blank lines between items, and the line breaks inside
// formulas and lists.
//
// Comments are not in the tree. Before a node is written, the comments that
// stood before it are: on a line of their own if they had one, and otherwise
// after what was written last. So a comment moves at most past some punctuation,
// and the output, once parsed, gives the same answers to the same questions.

import (
	"bytes"
	"strings"

	"mercurius/internal/diag"
)

// Print returns f in canonical layout. The nodes need not have positions.
func Print(f *File) string {
	p := printer{comments: f.Comments, keepsBreaks: true}
	p.declarations(f.Decls)
	if n := len(f.Comments); n > 0 {
		end := f.Comments[n-1].Start
		end.Column++
		p.commentLines(end, asInSource)
	}
	p.newline(0, false)
	return string(p.out)
}

type printer struct {
	out         []byte
	indent      int
	comments    []Comment // those not yet written
	keepsBreaks bool
}

// oneLine returns what print writes, without comments or line breaks.
func oneLine(print func(*printer)) string {
	var p printer
	print(&p)
	return string(p.out)
}

func (p *printer) write(texts ...string) {
	for _, text := range texts {
		p.out = append(p.out, text...)
	}
}

// space writes a space unless there is one.
func (p *printer) space() {
	if len(p.out) > 0 {
		p.out = append(bytes.TrimRight(p.out, " "), ' ')
	}
}

func (p *printer) newline(indent int, afterBlank bool) {
	if len(p.out) == 0 {
		return
	}
	p.out = append(bytes.TrimRight(p.out, " "), '\n')
	if afterBlank {
		p.write("\n")
	}
	for range indent {
		p.write("\t")
	}
}

// A spacing says when a blank line comes before an item or the comments above it.
type spacing int

const (
	asInSource spacing = iota
	opening            // as in the source, but not at the top of a block
	apart              // as in the source, and always above the first
	packed             // never
)

func (s spacing) blankBefore(pos diag.Pos) bool {
	return s == apart || s == asInSource && followsBlankLine(pos)
}

// startLine begins the line of the item at pos.
func (p *printer) startLine(pos diag.Pos, s spacing) {
	s, _ = p.commentLines(pos, s)
	p.newline(p.indent, s.blankBefore(pos))
}

// commentLines writes the comments before pos. It returns the spacing that is
// left for what comes next, and whether that must go on a new line.
func (p *printer) commentLines(pos diag.Pos, s spacing) (_ spacing, lineEnded bool) {
	for p.hasCommentBefore(pos) {
		comment := p.comments[0]
		p.comments = p.comments[1:]
		if lineEnded || startsLine(comment.Start, "") {
			p.newline(p.indent, s.blankBefore(comment.Start))
			if s != packed {
				s = asInSource
			}
		} else {
			p.space()
		}
		p.write(comment.Text)
		lineEnded = strings.HasPrefix(comment.Text, "//")
	}
	return s, lineEnded
}

func (p *printer) hasCommentBefore(pos diag.Pos) bool {
	return len(p.comments) > 0 && p.comments[0].Start.File == pos.File && p.comments[0].Start.Compare(pos) < 0
}

// reach writes the comments before pos, which is inside a line.
func (p *printer) reach(pos diag.Pos) { p.continueLine(pos, false) }

// wrap is reach, and also keeps a line break of the source before pos.
func (p *printer) wrap(pos diag.Pos) { p.continueLine(pos, p.brokenAt(pos)) }

// brokenAt reports whether to keep a line break before pos. Brackets have no
// node, so they may stand between the break and pos.
func (p *printer) brokenAt(pos diag.Pos) bool { return p.keepsBreaks && startsLine(pos, "(") }

func (p *printer) continueLine(pos diag.Pos, broken bool) {
	if p.hasCommentBefore(pos) {
		p.indent++
		_, lineEnded := p.commentLines(pos, packed)
		p.indent--
		p.space()
		broken = broken || lineEnded
	}
	if broken {
		p.newline(p.indent+1, false)
	}
}

// startsLine reports whether only blanks, and any of the ignored characters, precede pos on its line.
func startsLine(pos diag.Pos, ignored string) bool {
	if !pos.Known() {
		return false
	}
	line, n := pos.File.Line(int(pos.Line)), int(pos.Column)-1
	return 0 <= n && n < len(line) && strings.TrimRightFunc(line[:n], func(r rune) bool { return isSpace(r) || strings.ContainsRune(ignored, r) }) == ""
}

func followsBlankLine(pos diag.Pos) bool {
	return startsLine(pos, "") && strings.TrimRightFunc(pos.File.Line(int(pos.Line)-1), isSpace) == ""
}

// lines writes a block with one item to a line. end is its closing brace.
func lines[T Node](p *printer, items []T, end diag.Pos, print func(T)) {
	p.write("{")
	p.indent++
	s := opening
	for _, item := range items {
		p.startLine(item.Pos(), s)
		print(item)
		s = asInSource
	}
	p.commentLines(end, s)
	p.indent--
	p.newline(p.indent, false)
	p.write("}")
}

// joined writes items with a separator between them.
func joined[T any](p *printer, items []T, separator string, print func(T)) {
	for i, item := range items {
		if i > 0 {
			p.write(separator)
		}
		print(item)
	}
}

// wrapped is joined, and also keeps the line breaks between items.
func wrapped[T Node](p *printer, items []T, separator string, print func(T)) {
	for i, item := range items {
		if i > 0 {
			p.write(separator)
			p.wrap(item.Pos())
		}
		print(item)
	}
}

func (p *printer) name(name Name) {
	p.reach(name.Start)
	p.write(name.Text)
}
