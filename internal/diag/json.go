package diag

import (
	"encoding/json"
	"io"
)

// jsonVersion changes only if a field changes its meaning. New fields do not count.
const jsonVersion = 1

type jsonReport struct {
	Version  int           `json:"version"`
	Verdict  string        `json:"verdict"`
	Findings []jsonFinding `json:"findings"`
	Proofs   []jsonProof   `json:"proofs,omitempty"`

	Entailments []jsonEntailment `json:"entailments,omitempty"`

	*jsonSurvey
}

type jsonEntailment struct {
	jsonPos
	Text     string   `json:"text"`
	Residues []string `json:"residues"`
}

type jsonPos struct {
	File   string `json:"file"`
	Line   int32  `json:"line"`
	Column int32  `json:"column"`
}

type jsonFinding struct {
	Kind Kind `json:"kind"`
	jsonPos
	Protocol string     `json:"protocol,omitempty"`
	Message  string     `json:"message"`
	Detail   string     `json:"detail,omitempty"`
	Fix      string     `json:"fix,omitempty"`
	Before   string     `json:"before,omitempty"`
	After    string     `json:"after,omitempty"`
	Schedule []string   `json:"schedule,omitzero"`
	Steps    []jsonStep `json:"steps,omitempty"`

	Entry   string     `json:"entry,omitempty"`
	Waiting []jsonStep `json:"waiting,omitempty"`
	Inputs  []string   `json:"inputs,omitempty"`
	Client  []string   `json:"client,omitempty"`
	Advice  string     `json:"advice,omitempty"`
}

type jsonStep struct {
	Event string `json:"event,omitempty"`
	Text  string `json:"text"`
	Round string `json:"round,omitempty"`
	jsonPos
}

type jsonProof struct {
	jsonPos
	Protocol string           `json:"protocol"`
	Before   string           `json:"before"`
	After    string           `json:"after"`
	By       Grounds          `json:"by"`
	Chains   [][]jsonOrdering `json:"chains"`
}

type jsonOrdering struct {
	Before string `json:"before"`
	After  string `json:"after"`
	Reason string `json:"reason"`
}

func (p Pos) json() jsonPos { return jsonPos{p.Filename(), p.Line, p.Column} }

func jsonSteps(steps []Step) (out []jsonStep) {
	for _, step := range steps {
		out = append(out, jsonStep{step.Event, step.Text, step.Round, step.Pos.json()})
	}
	return out
}

// WriteJSON writes r as one object.
func (r Report) WriteJSON(w io.Writer) error {
	out := jsonReport{Version: jsonVersion, Verdict: r.verdictName(), Findings: []jsonFinding{}}
	if r.Survey != nil {
		out.jsonSurvey = r.Survey.json()
	}
	for _, f := range r.Findings {
		finding := jsonFinding{
			f.Kind, f.Pos.json(), f.Protocol, f.Message, f.Detail, f.Fix, f.Before, f.After, f.Schedule(), jsonSteps(f.Steps),
			f.Entry, jsonSteps(f.Waiting), f.Inputs, f.Client, f.Advice,
		}
		if f.Kind == Deadlock && finding.Schedule == nil && r.Survey == nil {
			finding.Schedule = []string{} // stuck from the start
		}
		out.Findings = append(out.Findings, finding)
	}
	for _, p := range r.Proofs {
		proof := jsonProof{p.Pos.json(), p.Protocol, p.Before, p.After, p.By, make([][]jsonOrdering, len(p.Chains))}
		for i, chain := range p.Chains {
			for _, link := range chain {
				proof.Chains[i] = append(proof.Chains[i], jsonOrdering{link.Before, link.After, link.Reason})
			}
		}
		out.Proofs = append(out.Proofs, proof)
	}
	for _, e := range r.Entailments {
		out.Entailments = append(out.Entailments, jsonEntailment{e.Pos.json(), e.Text, append([]string{}, e.Residues...)})
	}
	return writeIndented(w, out)
}

func writeIndented(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
