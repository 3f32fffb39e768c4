package draw

import (
	"encoding/xml"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/order"
	"mercurius/internal/presburger"
	"mercurius/internal/protocol"
	"mercurius/internal/syntax"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// checked returns the first protocol of a text, and what check finds in it.
func checked(t *testing.T, text string) (*protocol.Protocol, []diag.Finding) {
	file, faults := syntax.Parse(&diag.File{Name: "case.mer", Text: text})
	types, _ := datatype.Declare(file.Decls)
	library, solver := protocol.NewLibrary(file.Decls, types), presburger.New()
	p := library.Resolve(file.Decls[0].(*syntax.Protocol).Name.Text)
	if faults = append(faults, library.Findings...); len(faults) == 0 {
		faults = protocol.WellFormed(p, protocol.Rules{Solver: solver})
	}
	if len(faults) > 0 {
		t.Fatalf("%s: %s", faults[0].Pos, faults[0].Message)
	}
	return p, diag.Sorted(order.Check(p, solver))
}

// TestGolden draws each protocol in testdata, and its first race, in both formats.
func TestGolden(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.mer")
	if len(paths) == 0 {
		t.Fatal("no protocols")
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		p, findings := checked(t, string(text))
		name := strings.TrimSuffix(path, ".mer")
		d, refusal := Protocol(p, findings)
		compare(t, name, d, refusal)
		if races := Races(findings); len(races) > 0 {
			d, refusal = Schedule(p, races[0], 1)
			compare(t, name+"-race", d, refusal)
		}
	}
}

func compare(t *testing.T, name string, d *Diagram, refusal *diag.Finding) {
	if refusal != nil {
		t.Fatalf("%s: %s", name, refusal.Message)
	}
	mermaid, err := d.Mermaid()
	if err != nil {
		t.Fatal(err)
	}
	for path, got := range map[string][]byte{name + ".svg": d.Picture().SVG(), name + ".mmd": mermaid} {
		if *update {
			if err := os.WriteFile(path, got, 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if want, _ := os.ReadFile(path); strings.ReplaceAll(string(want), "\r", "") != string(got) {
			t.Errorf("%s differs; run go test -update, and look at the result", path)
		}
	}
}

// No .mer file has such a name, but another reader of protocols may admit it.
func TestTextStaysText(t *testing.T) {
	const name, shown = "<a>&\"]]>\x01\u202e;#%%`", "<a>&\"]]>\\x01\\u202e;#%%`"
	p, _ := checked(t, "protocol P(role A, B; chan c) { A -> B : c(); }")
	p.Name, p.Roles[0].Name, p.Channels[0].Name = name, name, name
	d, _ := Protocol(p, nil)
	var svg struct {
		Title string   `xml:"title"`
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal(d.Picture().SVG(), &svg); err != nil {
		t.Fatal(err)
	} else if svg.Title != shown || svg.Texts[0] != shown {
		t.Errorf("the title reads %q and %q, want %q", svg.Title, svg.Texts[0], shown)
	}
	mermaid, _ := d.Mermaid()
	if want := "accTitle: #60;a#62;#38;#34;]]#62;#92;x01#92;u202e#59;#35;#37;#37;#96;\n"; !strings.Contains(string(mermaid), want) {
		t.Errorf("want %q in\n%s", want, mermaid)
	}
}

func TestWrap(t *testing.T) {
	for text, want := range map[string][]string{
		"n > 0 && n < 9":    {"n > 0 &&", "n < 9"},
		"ten letter word":   {"ten letter", "word"},
		"PaymentService":    {"Payment", "Service"},
		"order_of_the_day":  {"order_of_", "the_day"},
		"aaaaaaaaaaaa":      {"aaaaaaaaaa", "aa"},
		"aaaaaaaaae\u0301a": {"aaaaaaaaae\u0301", "a"},
		"倉庫管理者倉庫管":          {"倉庫管理者倉", "庫管"},
	} {
		if got := bodyFont.wrap(text, bodyFont.width("0123456789")); !slices.Equal(got, want) {
			t.Errorf("%q wraps as %q, want %q", text, got, want)
		}
	}
}

func TestLimits(t *testing.T) {
	const head = "protocol P(role A, B, C; chan c, d) {"
	roles := "A"
	for i := range mostRoles {
		roles += ", A" + strings.Repeat("a", i+1)
	}
	for reason, text := range map[string]string{
		"100 roles":     "protocol P(role " + roles + ") {}",
		"2000 rows":     head + strings.Repeat("A -> B : c();", mostRows+1) + "}",
		"bytes of text": head + "A -> B : c(" + strings.Repeat("T", mostText) + ");}",
		"no roles":      "protocol P() {}",
	} {
		if _, refusal := Protocol(checked(t, text)); refusal == nil || !strings.Contains(refusal.Message, reason) {
			t.Errorf("want a refusal for %s, got %v", reason, refusal)
		}
	}

	p, races := checked(t, head+strings.Repeat("A -> B : c();", mostRows/2)+"B -> C : d(); B -> A : d(); }")
	if _, refusal := Schedule(p, races[0], 1); refusal == nil || !strings.Contains(refusal.Message, "the run of race 1 is too large") {
		t.Errorf("want a refusal for a long run, got %v", refusal)
	}
	d, _ := Protocol(checked(t, head+strings.Repeat("A -> B : c(SomethingLong);", mostRows)+"}"))
	if _, err := d.Mermaid(); err == nil {
		t.Error("Mermaid would refuse this text")
	}
}
