package diag

// A Report is all that a command found.
type Report struct {
	Findings []Finding
	Proofs   []Proof
	Verified []Claim

	Entailments []Entailment

	Survey *Survey // nil unless it is a scan's
}

// An Entailment is one that holds, with what it leaves over in each case.
type Entailment struct {
	Pos      Pos
	Text     string
	Residues []string
}

// A Claim says what has been verified of one protocol or program.
type Claim struct {
	Pos  Pos
	Text string
}

// A Proof shows why a guard holds.
type Proof struct {
	Pos           Pos
	Protocol      string
	Before, After string // as in "S@3"
	Claim         string
	By            Grounds
	Chains        [][]Ordering // one for each group of paths
	More          bool         // further paths need chains that are not shown
}

// Grounds says what a proof rests on. The names are part of the JSON format.
type Grounds string

const (
	ByImplicitOrder Grounds = "implicit"
	BySync          Grounds = "sync"
)

// An Ordering is one link in a chain of events.
type Ordering struct {
	Before, After string
	Text, Reason  string
}

// Add appends another report to r.
func (r *Report) Add(other Report) {
	r.Findings = append(r.Findings, other.Findings...)
	r.Proofs = append(r.Proofs, other.Proofs...)
	r.Entailments = append(r.Entailments, other.Entailments...)
	r.Verified = append(r.Verified, other.Verified...)
	if other.Survey != nil {
		r.Survey.Entries = append(r.Survey.Entries, other.Survey.Entries...)
		r.Survey.Channels = append(r.Survey.Channels, other.Survey.Channels...)
		r.Survey.Suppressed = append(r.Survey.Suppressed, other.Survey.Suppressed...)
	}
}

// Verdict sums up the findings, and whether a scan's results are as strong as is required.
func (r Report) Verdict() Verdict {
	verdict := VerdictOf(r.Findings)
	if verdict == Verified && r.Survey != nil && r.Survey.Weakest() < r.Survey.Required {
		return Unknown
	}
	return verdict
}

// verdictName tells a scan that has found nothing from one that has proved all.
func (r Report) verdictName() string {
	if r.Verdict() == Verified && r.Survey != nil && r.Survey.Weakest() < Proved {
		return "clean"
	}
	return r.Verdict().String()
}
