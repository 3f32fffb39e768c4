package syntax

import "strings"

var blockStepKeywords = []string{"par", "choice", "any", "loop"}

// Protocol = "protocol" name Head Sequence
func (p *parser) protocolDecl(at At) *Protocol {
	decl := &Protocol{At: at, Body: &Sequence{At: at, End: at.Start}}
	p.headAndBody(func() {
		decl.Name = p.name("the protocol's name")
		p.protocolHead(decl)
	}, func() {
		decl.Body = p.sequence(lone)
	})
	decl.Damaged = p.damaged
	return decl
}

// Head = "(" ["role" list(name)] [";"] ["chan" list(Channel) [";"]] ")"
func (p *parser) protocolHead(decl *Protocol) {
	p.expect("(", "before the roles and channels")
	if p.keyword("role") != "" {
		for !p.tok.is(";", ")") && !p.atChannelList() {
			decl.Roles = append(decl.Roles, p.roleName())
			if !p.accept(",") {
				break
			}
		}
		if p.atChannelList() {
			p.reportExpected("';' between the roles and the channels")
		} else if !p.tok.is(";", ")") {
			p.failExpecting("',', ';' or ')' after the role")
		}
	}
	separated := p.accept(";")
	switch {
	case p.keyword("chan") != "":
		decl.Channels = list(p, p.channel, ";", ")")
		p.accept(";")
	case p.tok.kind == nameToken && separated:
		p.failExpecting("'chan' before the channels")
	case p.tok.kind == nameToken:
		p.failExpecting("'role' before the roles")
	}
	p.expect(")", "after the roles and channels")
}

func (p *parser) atChannelList() bool { return p.at("chan") && p.next.kind == nameToken }
func (p *parser) roleName() Name      { return p.name("a role's name") }
func (p *parser) channelName() Name   { return p.name("a channel's name") }

// Channel = name ["[" number "]"]
func (p *parser) channel() Channel {
	channel := Channel{Name: p.channelName()}
	if p.accept("[") {
		channel.Capacity = p.intLit("a number for the channel's capacity")
		p.expect("]", "after the capacity")
	}
	return channel
}

// Sequence = "{" {Step} "}"
func (p *parser) sequence(kind blockKind) *Sequence {
	steps, start, end := braced(p, kind, p.step)
	return &Sequence{At: At{start}, Steps: steps, End: end}
}

// Step = Transmission | Invoke | Sync | Sequence | "loop" Sequence | "break" ";"
//
//	| ("par" | "any") arms("and") | "choice" arms("or")
func (p *parser) step() Step {
	at := p.here()
	switch {
	case p.at("{"):
		return p.sequence(lone)
	case p.tok.kind != nameToken:
		p.failToStart("a step such as 'A -> B : c(T);'", "")
	case p.next.text == "->":
		return p.transmission()
	case p.next.text == "(":
		return p.invoke()
	}
	switch keyword := p.stepKeyword(); keyword {
	case "":
		return p.transmission()
	case "sync":
		return p.sync(at)
	case "loop":
		return &Loop{At: at, Body: p.sequence(lone)}
	case "break":
		p.semicolon("'break'")
		return &Break{at}
	default:
		return p.stepWithArms(at, keyword)
	}
}

// stepKeyword moves past the keyword that begins a step, if there is one.
// What follows says which keyword a misspelling can stand for.
func (p *parser) stepKeyword() string {
	p.refuseStrayArm()
	switch {
	case p.tok.is(blockStepKeywords...) || p.tok.is("sync", "break"):
		return p.advance().text
	case p.next.text == "{":
		if keyword := p.keyword(blockStepKeywords...); keyword != "" {
			return keyword
		}
		p.failToStart("'par', 'choice', 'any' or 'loop' before the block", "")
	case p.next.text == ";":
		if p.at("continue") {
			p.fail(p.tok.start, "a protocol has no 'continue'", "a loop starts its next round when it gets to its end")
		}
		return p.keyword("break")
	case p.afterNext().text == "@":
		return p.keyword("sync")
	}
	return ""
}

func (p *parser) stepWithArms(at At, keyword string) Step {
	blocks := arms(p, at, keyword, p.sequence)
	switch {
	case len(blocks) == 1:
		return blocks[0]
	case keyword == "par":
		return &Par{At: at, Arms: blocks}
	case keyword == "any":
		return &Any{At: at, Arms: blocks}
	}
	return &Choice{At: at, Branches: blocks}
}

// Transmission = name "->" name ":" name Message [Alias] ";"
func (p *parser) transmission() *Transmission {
	t := &Transmission{From: p.roleName()}
	p.arrow()
	t.To = p.name("the receiver's name")
	p.expect(":", "between the receiver and the channel")
	t.Channel = p.channelName()
	t.Message = p.message()
	t.Alias = p.alias()
	p.semicolon("the transmission")
	return t
}

func (p *parser) arrow() {
	switch {
	case p.atLeftArrow():
		p.fail(p.tok.start, "expected '->' after the sender, found '<-'", "the sender comes first: write Sender -> Receiver")
	case p.tok.is("=>", ">", "|->") || p.tok.is("-", "to") && p.next.kind == nameToken:
		p.mistakenFor("->", "after the sender")
	default:
		p.expect("->", "after the sender")
	}
}

// atLeftArrow reports whether Go's <- stands here. It is two tokens, so that x<-1 compares.
func (p *parser) atLeftArrow() bool { return p.at("<") && p.next.text == "-" && p.tok.touches(p.next) }

// Message = "(" ["close" | Type | name Type ["where" Expr]] ")"
func (p *parser) message() Message {
	m := Message{At: p.here()}
	p.expect("(", "before the message")
	if p.atMessageVariable() {
		if p.at("chan") {
			p.fail(p.next.start, "unexpected type after 'chan'", plainChan)
		}
		m.Var = p.name("the message's variable")
	}
	switch {
	case m.Var.Text == "" && p.at(")"):
	case m.Var.Text == "" && p.at("close") && p.next.text != ".":
		p.advance()
		m.Close = true
	default:
		m.Type = new(p.typeName())
		if p.keyword("where") != "" {
			if m.Var.Text == "" {
				p.fail(m.Type.Start, "a message with 'where' needs a name for its value", "write (v "+m.Type.String()+" where …)")
			}
			m.Where = p.expr(anywhere)
		}
	}
	p.expect(")", "after the message")
	return m
}

func (p *parser) atMessageVariable() bool {
	switch {
	case p.tok.kind != nameToken:
		return false
	case p.next.kind != nameToken:
		return p.next.text == "*"
	case p.next.text == "where": // which may name a type
		return p.afterNext().is(")", ".", "where")
	}
	// After a missing bracket, the next name begins another transmission.
	return p.next.start.Line == p.tok.start.Line || p.afterNext().text != "->"
}

// Alias = "as" name
func (p *parser) alias() Name {
	if p.accept("as") || p.next.kind == nameToken && !p.onNewLine() && p.keyword("as") != "" {
		return p.name("a name after 'as'")
	}
	return Name{}
}

// Invoke = name "(" list(name) [";" list(name)] ")" [Alias] ";"
func (p *parser) invoke() *Invoke {
	call := &Invoke{Protocol: p.name("a protocol's name")}
	p.expect("(", "before the arguments")
	call.Roles = list(p, p.roleName, ";", ")")
	if p.accept(";") {
		call.Channels = list(p, p.channelName, ")")
	}
	p.expect(")", "after the arguments")
	call.Alias = p.alias()
	p.semicolon("the call")
	return call
}

// Sync = "sync" Event "before" Event ";"
func (p *parser) sync(at At) *Sync {
	sync := &Sync{At: at, Before: p.event()}
	if p.tok.is("<", "->") {
		p.mistakenFor("before", "between the two events")
	} else if p.keyword("before") == "" {
		p.failExpecting("'before' between the two events")
	}
	sync.After = p.event()
	p.semicolon("the sync line")
	return sync
}

// Event = name "@" LabelPart {"." LabelPart}
func (p *parser) event() *Event {
	event := &Event{Role: p.name("an event such as A@1")}
	p.expect("@", "between the role and the label")
	for more := true; more; more = p.accept(".") {
		event.Label = append(event.Label, p.labelPart())
	}
	p.file.Events = append(p.file.Events, event)
	return event
}

// LabelPart = digits | name
func (p *parser) labelPart() Name {
	if p.tok.kind == numberToken && strings.Trim(p.tok.text, "0123456789") == "" {
		p.limitNumber()
		t := p.advance()
		return Name{At{t.start}, t.text}
	}
	return p.name("a step's number, or its name from 'as'")
}
