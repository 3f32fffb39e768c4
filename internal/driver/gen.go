package driver

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/gen"
	"mercurius/internal/order"
	"mercurius/internal/protocol"
	"mercurius/internal/scribble"
	"mercurius/internal/syntax"
	"mercurius/internal/textfile"
)

// A Target says where a generated package goes.
type Target struct {
	Dir     string
	Package string
	Force   bool // files may be overwritten
}

// Gen writes a Go package that follows a file's protocol, and returns the paths of its
// files. It writes nothing that verify has not accepted.
func Gen(path string, to Target, o Options) (written []string, findings []diag.Finding) {
	s := o.load(path)
	p, findings := o.principal(s)
	if p == nil {
		return nil, s.reworded(findings)
	} else if findings = order.Check(p, o.Solver); len(findings) > 0 {
		return nil, o.pointingToFix(s.reworded(diag.Sorted(findings)), path)
	}
	o.announce("verifying the generated code")
	draft, findings := o.provedDraft(gen.Input{Files: s.inOrder(), Protocol: p, Package: to.Package, Solver: o.Solver})
	if draft == nil {
		return nil, findings
	}
	if !inModule(to.Dir) {
		draft = append(draft, moduleFile(to.Dir))
	}
	// Where the copy would stand beside its original, the original serves.
	if slices.ContainsFunc(filesIn(to.Dir, ".mer"), s.has) {
		draft = slices.DeleteFunc(draft, func(file gen.File) bool { return hasExtension(file.Name, ".mer") })
	}
	if findings = to.obstacles(draft); len(findings) > 0 {
		return nil, findings
	}
	isAlone := !inModule(to.Dir) && len(filesIn(to.Dir, ".go"))+len(filesIn(to.Dir, ".mer")) == 0
	if written, findings = writeDraft(to.Dir, draft); len(findings) > 0 || isAlone {
		return written, findings
	}
	return written, o.verifyInPlace(to.Dir)
}

// verifyInPlace returns what verify has against a package because of its module, or of the other files in its folder.
func (o Options) verifyInPlace(dir string) []diag.Finding {
	dir, _ = filepath.Abs(dir)
	findings := Verify([]string{dir}, o).Findings
	for i := range findings {
		findings[i].Fix = "the package was written and is verified on its own, but not with what is around it; mend that, or pick an empty folder"
	}
	return findings
}

// has reports whether the file at path is one of the bundle's.
func (b *bundle) has(path string) bool { return b.files[textfile.Identity(path)] != nil }

func (o Options) pointingToFix(findings []diag.Finding, path string) []diag.Finding {
	for i, f := range findings {
		pointer := "`mercurius fix " + path + "` proposes the synchronisation that gen needs"
		if f.Kind == diag.Deadlock {
			pointer = "take out a sync line on this cycle; `mercurius fix " + path + "` then proposes lines that cannot deadlock"
		}
		if scribble.IsFile(path) {
			pointer = "after " + o.conversion(path) + ", `mercurius fix` proposes the synchronisation that gen needs"
		}
		if f.Kind != diag.Unsupported {
			findings[i].Fix = strings.TrimPrefix(f.Fix+"; "+pointer, "; ")
		}
	}
	return findings
}

// inOrder returns the files of a bundle that declare something, each after its imports.
func (b *bundle) inOrder() (files []*syntax.File) {
	for _, file := range b.files {
		if len(file.Decls) > 0 {
			files = append(files, file)
		}
	}
	slices.SortFunc(files, func(x, y *syntax.File) int {
		return slices.Index(b.decls, x.Decls[0]) - slices.Index(b.decls, y.Decls[0])
	})
	return files
}

// provedDraft returns the first draft that verify accepts.
func (o Options) provedDraft(in gen.Input) (gen.Draft, []diag.Finding) {
	var objection []diag.Finding
	for draft, refusal := range gen.Drafts(in) {
		if refusal != nil {
			return nil, []diag.Finding{*refusal}
		}
		dir, err := os.MkdirTemp("", "mercurius-gen-")
		if err != nil {
			return nil, []diag.Finding{diag.Findingf(diag.Syntax, in.Protocol.Pos, "cannot verify the package: %v", err)}
		}
		defer os.RemoveAll(dir)
		if _, findings := writeDraft(dir, append(slices.Clip(draft), moduleFile("draft"))); len(findings) > 0 {
			return nil, findings
		}
		findings := Verify([]string{dir}, o).Findings
		if len(findings) == 0 {
			return draft, nil
		} else if objection == nil {
			objection = []diag.Finding{rejected(in.Protocol, findings[0])}
		}
	}
	return nil, objection
}

func rejected(p *protocol.Protocol, by diag.Finding) diag.Finding {
	f := p.Findingf(diag.Unsupported, p.Pos, "gen finds no code for %s that verify accepts", p.Name)
	f.Detail = fmt.Sprintf("the plainest gets %s: %s", by.Kind, by.Message)
	return f
}

// inModule reports whether dir, or a folder above it, has a go.mod.
func inModule(dir string) bool {
	for dir, _ = filepath.Abs(dir); ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return true
		} else if dir == filepath.Dir(dir) {
			return false
		}
	}
}

var notInModulePath = regexp.MustCompile(`[^A-Za-z0-9_]+`)

// moduleFile names a module after its folder, under a prefix that no standard package has.
func moduleFile(dir string) gen.File {
	dir, _ = filepath.Abs(dir)
	name := strings.Trim(notInModulePath.ReplaceAllString(filepath.Base(dir), "-"), "-")
	return gen.File{Name: "go.mod", Text: fmt.Sprintf("module example/%s\n\ngo 1.25\n", cmp.Or(name, "session"))}
}

// obstacles returns a finding for each file of a draft that may not be written.
func (to Target) obstacles(draft gen.Draft) (findings []diag.Finding) {
	for _, file := range draft {
		path := filepath.Join(to.Dir, file.Name)
		switch info, err := os.Lstat(path); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return []diag.Finding{unwritable(path, errors.Unwrap(err))}
		case info.IsDir():
			findings = append(findings, unwritable(path, errors.New("it is a folder")))
		case !to.Force:
			f := diag.Findingf(diag.Syntax, diag.Start(path), "this file exists, so nothing was written")
			f.Fix = "pick another folder, or overwrite it with --force"
			findings = append(findings, f)
		case info.Mode().Perm()&0o200 == 0:
			findings = append(findings, unwritable(path, fs.ErrPermission))
		}
	}
	return findings
}

func writeDraft(dir string, draft gen.Draft) (written []string, findings []diag.Finding) {
	for _, file := range draft {
		path := filepath.Join(dir, file.Name)
		if err := cmp.Or(os.MkdirAll(dir, 0o777), textfile.Replace(path, []byte(file.Text))); err != nil {
			return written, []diag.Finding{unwritable(path, err)}
		}
		written = append(written, path)
	}
	return written, nil
}
