package golang

import (
	"go/ast"
	"go/token"
	"go/types"
	"go/version"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/program/model"
)

// A Hosted is a package that another program, such as a driver of go/analysis, has parsed and checked.
type Hosted struct {
	Fset  *token.FileSet
	Files []*ast.File
	Types *types.Package
	Info  *types.Info

	HasAssembly bool
}

// Load prepares h for running, without its tests. It changes nothing of the host's, and does not parse h's files.
//
// A host has no source for h's imports. If a search could use any, the imports are loaded and h's syntax is
// checked against them, since go/types cannot mix two loads. Should that fail, the host's types serve all
// the same, and isComplete is false: the imports are then code that is not followed.
func (h Hosted) Load() (p *Package, isComplete bool) {
	p, isComplete = h.withHostTypes()
	if isComplete {
		return p, true
	}
	if loaded := h.withSourceOfImports(); loaded != nil {
		return loaded, true
	}
	return p, false
}

// NonTestFiles returns the files that are not only for tests.
func (h Hosted) NonTestFiles() []*ast.File {
	return slices.DeleteFunc(slices.Clone(h.Files), func(file *ast.File) bool { return IsTest(h.nameOf(file)) })
}

// nameOf follows //line comments, which lead from cgo's output to its input.
func (h Hosted) nameOf(file *ast.File) string { return h.Fset.Position(file.Package).Filename }

// IsConcurrent is a target's IsConcurrent, for syntax.
func (h Hosted) IsConcurrent() bool {
	files := h.NonTestFiles()
	if slices.ContainsFunc(slices.Collect(maps.Values(h.importsOf(files))), isConcurrencyImport) {
		return true
	}
	return slices.ContainsFunc(files, func(file *ast.File) bool {
		for node := range ast.Preorder(file) {
			if isConcurrentNode(node) {
				return true
			}
		}
		return false
	})
}

func isConcurrentNode(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.ChanType, *ast.GoStmt, *ast.SendStmt, *ast.SelectStmt:
		return true
	case *ast.UnaryExpr:
		return node.Op == token.ARROW
	case *ast.Ident:
		return node.Name == "AfterFunc"
	}
	return false
}

// importsOf maps the paths that some files import to the packages' own, which differ with vendoring.
func (h Hosted) importsOf(files []*ast.File) map[string]string {
	imports := map[string]string{}
	for _, file := range files {
		for _, spec := range file.Imports {
			written, _ := strconv.Unquote(spec.Path.Value) // it has been checked
			imports[written] = written
			if name := h.Info.PkgNameOf(spec); name != nil {
				imports[written] = name.Imported().Path()
			}
		}
	}
	return imports
}

// Locator returns a function that gives the places of h's nodes, as findings have them.
func (h Hosted) Locator() func(token.Pos) diag.Pos {
	return (&fileSet{fset: h.Fset, sources: map[string]*diag.File{}}).Pos
}

// newChecker returns one whose file set has h's files at the host's positions.
func (h Hosted) newChecker(listings []*listing) *checker {
	c := newChecker(listings, Config{ForRunning: true})
	// The host's types have positions in the files of the imports too.
	c.fset.AddExistingFiles(slices.Collect(h.Fset.Iterate)...)
	return c
}

// withHostTypes also reports whether the result is as good as that of the go command's listing.
func (h Hosted) withHostTypes() (p *Package, isComplete bool) {
	c := h.newChecker(nil)
	c.addImports(h.Types)
	p = &Package{fileSet: c.fileSet, Types: h.Types, files: h.Files, info: h.Info}
	p.Dir, p.goVersion, p.hasAssembly = relative(h.dir()), h.Types.GoVersion(), h.HasAssembly
	linked := c.checkModels()
	p.models = linked.without(p)

	isMissed := func(imported *types.Package) bool {
		l := c.listings[imported.Path()]
		return l == nil || l.isFollowable()
	}
	lacksModel := func(path string) bool { return c.listings[path] != nil && linked[path] == nil }
	hasTests := len(h.NonTestFiles()) < len(h.Files)
	return p, !hasTests && !slices.ContainsFunc(h.Types.Imports(), isMissed) && !slices.ContainsFunc(model.Paths, lacksModel)
}

// addImports lists what pkg imports, directly or not, with the types that the host has for it.
func (c *checker) addImports(pkg *types.Package) {
	for _, imported := range pkg.Imports() {
		path := imported.Path()
		if c.listings[path] != nil {
			continue
		}
		top, _, _ := strings.Cut(path, "/")
		c.listings[path] = &listing{ImportPath: path, Standard: !strings.Contains(top, ".")}
		c.types[path] = imported
		c.addImports(imported)
	}
}

func (h Hosted) dir() string { return filepath.Dir(h.nameOf(h.Files[0])) }

// withSourceOfImports returns nil if the go command cannot list the imports, or if they do not fit h's syntax.
func (h Hosted) withSourceOfImports() *Package {
	root := &listing{ImportPath: h.Types.Path(), Dir: h.dir(), syntax: h.NonTestFiles()}
	root.ImportMap = h.importsOf(root.syntax)
	root.Imports = slices.Sorted(maps.Values(root.ImportMap))
	if language := version.Lang(h.Types.GoVersion()); language != "" {
		root.Module = &module{GoVersion: strings.TrimPrefix(language, "go")}
	}
	var listings []*listing
	var err error
	if len(root.Imports) > 0 {
		listings, err = Config{}.list(root.Dir, root.Imports)
	}
	if err != nil || slices.ContainsFunc(listings, func(l *listing) bool { return l.Error != nil }) {
		return nil
	}
	for _, l := range listings {
		root.Deps = append(root.Deps, l.ImportPath)
	}
	slices.Sort(root.Deps)
	listings = append(listings, root)
	pkgs := h.newChecker(listings).load(listings, []*listing{root})
	if len(pkgs) == 0 {
		return nil
	}
	pkgs[0].hasAssembly = h.HasAssembly
	return pkgs[0]
}
