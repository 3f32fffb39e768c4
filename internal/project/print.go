package project

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"mercurius/internal/order"
)

// A Selection narrows what Write prints. The zero value selects every view.
type Selection struct {
	Role, Channel string
}

// Write prints the views of a protocol.
func Write(w io.Writer, r *order.Refined, only Selection) error {
	p := &printer{Writer: bufio.NewWriter(w)}
	refined, all := Refined(r), only == Selection{}
	if all {
		p.view("refined "+r.Name, refined, true)
		p.summary(r)
	}
	for _, role := range r.Roles {
		if only.Role != "" && only.Role != role.Name {
			continue
		}
		party := Party(refined, role)
		if only.Channel == "" {
			p.view(fmt.Sprintf("party %s.%s", r.Name, role), party, true)
		}
		used := channelsOf(party)
		for _, c := range r.Channels {
			if (only.Channel == "" || only.Channel == c.Name) && used[c] {
				p.view(fmt.Sprintf("endpoint %s.%s on %s", r.Name, role, c), Endpoint(r, party, role, c), false)
			}
		}
	}
	for _, c := range r.Channels {
		if only.Role == "" && (only.Channel == "" || only.Channel == c.Name) {
			p.view(fmt.Sprintf("channel %s.%s", r.Name, c), Channel(r, refined, c), false)
		}
	}
	if all {
		p.view("shared "+r.Name, Shared(refined), false)
	}
	return p.Flush()
}

type printer struct {
	*bufio.Writer
	views        int
	showChannels bool
}

func (p *printer) separate() {
	if p.views++; p.views > 1 {
		p.WriteString("\n")
	}
}

func (p *printer) view(title string, s Sequence, showChannels bool) {
	p.separate()
	p.showChannels = showChannels
	p.blocks(title, "", []Sequence{s}, 0)
}

func (p *printer) blocks(opener, joiner string, parts []Sequence, depth int) {
	indent := strings.Repeat("\t", depth)
	for i, part := range parts {
		if i == 0 {
			fmt.Fprintf(p, "%s%s {\n", indent, opener)
		} else {
			fmt.Fprintf(p, "%s} %s {\n", indent, joiner)
		}
		for _, term := range part {
			switch term := term.(type) {
			case Par:
				p.blocks("par", "and", term.Arms, depth+1)
			case Any:
				p.blocks("any", "and", term.Arms, depth+1)
			case Choice:
				p.blocks("choice", "or", term.Branches, depth+1)
			case Loop:
				for i, part := range term.Of.Parts {
					title := "loop"
					if term.Of.Recursive {
						title = "rec " + part.Signature()
					}
					p.blocks(title, "", term.Parts[i:i+1], depth+1)
				}
			case Requires:
				fmt.Fprintf(p, "%s\trequires %s; // %s\n", indent, term, term.verdict())
			default:
				fmt.Fprintf(p, "%s\t%s;\n", indent, p.line(term))
			}
		}
	}
	fmt.Fprintf(p, "%s}\n", indent)
}

func (p *printer) line(term Term) string {
	channel := func(name string) string {
		if p.showChannels {
			return name
		}
		return ""
	}
	switch term := term.(type) {
	case Transmit:
		return fmt.Sprintf("%s: %s -> %s : %s(%s)", term.Label, term.From, term.To, channel(term.Channel.Name), term.Message.Text)
	case Act:
		return fmt.Sprintf("%s: %s%c(%s)", term.Label, channel(term.Channel.Name), "!?"[term.Side], term.Message.Text)
	case Invoke:
		return fmt.Sprintf("%s: %s", term.Label, term.Signature())
	case Jump:
		if term.Label != nil {
			return fmt.Sprintf("%s: %s", term.Label, term.To.Signature())
		} else if term.To != nil {
			return "continue"
		}
		return "break"
	case Assume:
		return "assume " + describe(term.Fact)
	case Guard:
		return "guard " + describe(term.Fact)
	}
	return ""
}

func describe(fact Fact) string {
	switch fact := fact.(type) {
	case Done:
		return fact.Event.String()
	case Delivered:
		return fmt.Sprintf("%s -> %s @%s", fact.From, fact.To, fact.Label)
	case Communicates:
		return fmt.Sprintf("%s@%s <cb %s@%[2]s", fact.From, fact.Label, fact.To)
	case Precedes:
		return fmt.Sprintf("%s <hb %s", fact.Before, fact.After)
	case InTurn:
		return fmt.Sprintf("%s <hb %s", fact.Before.Label, fact.After.Label)
	}
	return ""
}
