package diag

// A Palette says whether text is coloured for a terminal.
type Palette bool

const (
	Plain    Palette = false
	Coloured Palette = true
)

// A colour is the parameters of an escape code.
type colour string

const (
	bold   colour = "1"
	red    colour = "1;31"
	green  colour = "1;32"
	yellow colour = "1;33"
	cyan   colour = "1;36"
)

func (p Palette) paint(c colour, text string) string {
	if p == Plain {
		return text
	}
	return "\x1b[" + string(c) + "m" + text + "\x1b[0m"
}

func (v Verdict) colour() colour { return [...]colour{green, red, red, yellow}[v] }
