package syntax

func (p *printer) protocol(d *Protocol) {
	p.write("protocol ", d.Name.Text, "(")
	if len(d.Roles) > 0 {
		p.reach(d.Roles[0].Start)
		p.write("role ")
		wrapped(p, d.Roles, ", ", p.name)
	}
	for i, channel := range d.Channels {
		if i > 0 {
			p.write(", ")
			p.wrap(channel.Name.Start)
		} else {
			if len(d.Roles) > 0 {
				p.write("; ")
			}
			p.reach(channel.Name.Start)
			p.write("chan ")
		}
		p.write(channel.Name.Text)
		if channel.Capacity != nil {
			p.write("[", channel.Capacity.spelling(), "]")
		}
	}
	p.write(") ")
	p.sequence(d.Body)
}

func (p *printer) sequence(s *Sequence) { lines(p, s.Steps, s.End, p.step) }

func (p *printer) step(step Step) {
	switch s := step.(type) {
	case *Sequence:
		p.sequence(s)
	case *Transmission:
		p.write(s.From.Text, " -> ")
		p.name(s.To)
		p.write(" : ")
		p.name(s.Channel)
		p.write("(")
		p.message(s.Message)
		p.endCall(s.Alias)
	case *Par:
		p.write("par ")
		joined(p, s.Arms, " and ", p.sequence)
	case *Choice:
		p.write("choice ")
		joined(p, s.Branches, " or ", p.sequence)
	case *Any:
		p.write("any ")
		joined(p, s.Arms, " and ", p.sequence)
	case *Loop:
		p.write("loop ")
		p.sequence(s.Body)
	case *Invoke:
		p.write(s.Protocol.Text, "(")
		wrapped(p, s.Roles, ", ", p.name)
		if len(s.Channels) > 0 {
			p.write("; ")
			wrapped(p, s.Channels, ", ", p.name)
		}
		p.endCall(s.Alias)
	case *Sync:
		p.write("sync ")
		p.event(s.Before)
		p.write(" before ")
		p.event(s.After)
		p.write(";")
	case *Break:
		p.write("break;")
	}
}

// endCall writes what follows a message or a call's arguments.
func (p *printer) endCall(alias Name) {
	p.write(")")
	if alias.Text != "" {
		p.write(" as ")
		p.name(alias)
	}
	p.write(";")
}

// String returns what stands between m's brackets.
func (m Message) String() string {
	if m.Type != nil && m.Var.Text == "" {
		return m.Type.String()
	}
	return m.printed()
}

func (m Message) printed() string { return oneLine(func(p *printer) { p.message(m) }) }

func (p *printer) message(m Message) {
	if m.Close {
		p.write("close")
	}
	if m.Var.Text != "" {
		p.name(m.Var)
		p.write(" ")
	}
	if m.Type != nil {
		p.reach(m.Type.Start)
		p.write(m.Type.String())
	}
	if m.Where != nil {
		p.write(" where ")
		p.wrappedExpr(m.Where)
	}
}

// String returns e as in "S@2.quote".
func (e *Event) String() string { return oneLine(func(p *printer) { p.event(e) }) }

func (p *printer) event(e *Event) {
	p.name(e.Role)
	p.write("@")
	joined(p, e.Label, ".", func(part Name) { p.write(part.Text) })
}
