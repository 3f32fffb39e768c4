package scribble

import "mercurius/internal/diag"

// Block = "{" {Step} "}"
func (p *parser) block() block {
	b := block{start: p.tok.pos}
	if p.depth++; p.depth > deepest {
		stop(diag.Syntax, b.start, "nested too deeply: the limit is %d levels", deepest)
	}
	p.expect("{", "before the steps")
	for !p.at("}") {
		b.steps = append(b.steps, p.step())
		p.module.size++
	}
	p.depth--
	b.end = p.pass()
	return b
}

// Step = Transfer | Choice | "rec" word Block | "continue" word ";" | Call
func (p *parser) step() step {
	p.refuseAnnotation()
	switch {
	case p.tok.kind != wordToken && !p.at("("):
		p.failExpecting("a step such as 'Hello() from A to B;', or '}'")
	case p.at("(") || p.next.text == "(":
		return p.transfer()
	}
	switch p.tok.text {
	case "choice":
		return p.choice()
	case "rec":
		r := &recursion{pos: p.pass(), name: p.word("a name after 'rec'")}
		p.refuseAnnotation()
		r.body = p.block()
		return r
	case "continue":
		c := &continueStep{pos: p.pass(), name: p.word("a name after 'continue'")}
		p.endStep()
		return c
	case "do":
		return p.call()
	case "connect", "disconnect", "wrap":
		p.refuse(connections)
	case "par", "interruptible":
		p.refuse("Scribble's " + p.tok.text + " is")
	}
	if p.at("protocol") || p.next.text == "protocol" || p.next.text == "calls" {
		p.refuse(nesting)
	}
	return p.transfer()
}

func (p *parser) endStep() {
	p.refuseAnnotation()
	p.expect(";", "after the step")
}

// Transfer = Message "from" word "to" word {"," word} ";"
func (p *parser) transfer() *transfer {
	t := &transfer{message: p.message()}
	if p.at("connect") {
		p.refuse(connections)
	}
	p.expect("from", "after the message")
	t.from = p.role()
	p.expect("to", "after the sender")
	for t.to = append(t.room[:0], p.role()); p.accept(","); p.module.size++ {
		t.to = append(t.to, p.role())
	}
	p.endStep()
	return t
}

func (p *parser) role() role { return role{word: p.word("a role's name")} }

// Message = [word] "(" list(Field) ")" | Name
func (p *parser) message() (m message) {
	switch {
	case p.at("("):
		m.pos = p.tok.pos
	case p.next.text == "(":
		m.word = p.word("a label")
	default:
		m.word = p.dotted("a message")
		return m
	}
	p.advance()
	m.labelled, m.payload = true, list(p, ")", "payload type", p.field)
	return m
}

// Field = [word ":"] Name
func (p *parser) field() (f field) {
	if p.next.text == ":" {
		f.name = p.word("a name before ':'").text
		p.advance()
	}
	f.typ.word = p.dotted("a payload type")
	if p.at("@") {
		p.refuse("a payload that delegates a session is")
	} else if p.at("{") {
		p.refuse(refinements)
	}
	return f
}

// Choice = "choice" "at" word Block {"or" Block}
func (p *parser) choice() *choice {
	c := &choice{pos: p.pass()}
	p.expect("at", "after 'choice'")
	c.at = p.role()
	for c.branches = []block{p.block()}; p.at("or") && p.next.text == "{"; p.module.size++ {
		p.advance()
		c.branches = append(c.branches, p.block())
	}
	return c
}

// Call = "do" Name ["<" list(Message) ">"] "(" list(word) ")" ";"
func (p *parser) call() *call {
	c := &call{pos: p.pass(), name: p.dotted("a protocol's name")}
	if p.accept("<") {
		c.arguments = list(p, ">", "argument", p.message)
	}
	p.expect("(", "before the roles")
	c.roles = list(p, ")", "role", p.role)
	p.endStep()
	return c
}
