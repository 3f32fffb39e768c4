package syntax

// After an error the parser unwinds to the nearest attempt, and skips to a place
// where it can trust the text again. In a broken file, the layout is the best
// evidence of where the next construct begins.

// abandoned is the value of the panic that unwinds to an attempt.
type abandoned struct{}

func (p *parser) abandon() { panic(abandoned{}) }

// attempt runs parse and reports whether it got to its end.
func (p *parser) attempt(parse func()) (finished bool) {
	depth, place := p.depth, p.place
	defer func() {
		if finished {
			return
		}
		if cause := recover(); cause != (abandoned{}) {
			panic(cause)
		}
		p.depth, p.place, p.damaged = depth, place, true
	}()
	parse()
	return true
}

// skipItem skips the rest of the broken step, statement or field that began
// with first. It hands the item's blocks to block, which finds the errors in them.
func (p *parser) skipItem(first token, block func()) {
	endsInBlock := first.is("if", "for")
	for p.tok.kind != endToken {
		switch {
		case p.tok != first && (p.atDeclaration() || p.atFreshLine()):
			return
		case p.atBlockEnd():
			return
		case p.at(";") && p.parens == 0 && p.braces == 0 && !endsInBlock:
			p.advance()
			return
		case p.atBlock():
			p.attempt(block)
		default:
			p.advance()
		}
	}
}

// skipUntil skips to where found holds, or else to the next declaration.
func (p *parser) skipUntil(found func() bool) {
	for p.tok.kind != endToken && !p.atDeclaration() && !found() {
		p.advance()
	}
}

// skipDeclaration skips to the next declaration, which may have a misspelt keyword.
func (p *parser) skipDeclaration() {
	p.skipUntil(func() bool {
		if p.tok.start.Column != 1 {
			return false
		}
		meant, _ := p.tok.misspells(declarationKeywords...)
		return p.tok.is(declarationKeywords...) || meant != "" && p.next.kind == nameToken
	})
}

// atDeclaration reports whether the tokens ahead can only begin a declaration.
func (p *parser) atDeclaration() bool {
	switch p.tok.text {
	case "import":
		return p.next.kind == stringToken
	case "protocol", "struct", "pred", "func":
		return p.next.kind == nameToken && p.afterNext().is("(", "{")
	case "entail":
		return p.tok.start.Column == 1 && p.next.kind == nameToken && p.next.text != "is" && !p.afterNext().is(";", ".")
	}
	return false
}

// atFreshLine reports whether a line begins here that does not continue the one before.
func (p *parser) atFreshLine() bool {
	return p.onNewLine() && p.tok.kind == nameToken &&
		!p.tok.is("and", "or", "else", "where", "as", "before", "invariant") &&
		(p.prev.kind != symbolToken || p.prev.is(";", ")", "]", "}", "++", "--"))
}

// atBlock guesses whether a block opens here, and not a literal as in T{1}.
func (p *parser) atBlock() bool {
	if !p.at("{") {
		return false
	}
	hugsName := p.prev.kind == nameToken && p.prev.touches(p.tok)
	insideBrackets := p.parens > 0 && p.next.start.Line == p.tok.start.Line
	return !hugsName && !insideBrackets || p.braces == 0 && p.lookPastBraces().holdsStatements
}

// atBlockEnd guesses whether the enclosing block closes here, and not a literal.
func (p *parser) atBlockEnd() bool {
	if !p.at("}") {
		return false
	}
	return p.prev.text == ";" || p.braces == 0 && (p.onNewLine() || !p.next.is(")", ",", ";"))
}
