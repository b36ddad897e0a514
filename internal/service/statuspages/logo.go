package statuspages

import (
	"bytes"
	"context"
	"encoding/xml"
	"net/http"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
)

// LogoType is the media type of an image that can be a logo, or "".
func LogoType(image []byte) string {
	kind := http.DetectContentType(image)
	switch kind {
	case "image/png", "image/jpeg", "image/webp", "image/gif":
		return kind
	}
	for tokens := xml.NewDecoder(bytes.NewReader(image)); ; {
		token, err := tokens.Token()
		root, isRoot := token.(xml.StartElement)
		if isRoot && root.Name.Local == "svg" {
			return "image/svg+xml"
		}
		if isRoot || err != nil {
			return ""
		}
	}
}

// SetLogo replaces a page's logo; an empty image removes it.
func (s *Service) SetLogo(ctx context.Context, who actor.Actor, id uuid.UUID, image []byte) error {
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error { return s.SetLogoIn(ctx, tx, who, id, image) })
}

// SetLogoIn is SetLogo as part of a larger change.
func (s *Service) SetLogoIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, image []byte) error {
	if _, err := s.Locked(ctx, tx, who, id); err != nil {
		return err
	}
	if len(image) > statuspage.MaxLogoBytes || len(image) > 0 && LogoType(image) == "" {
		return fault.Invalid("image", "must be a PNG, JPEG, WebP, GIF or SVG of at most %d KB", statuspage.MaxLogoBytes>>10)
	}
	announce(tx, who, id, Topic)
	return tx.SetPageLogo(ctx, db.SetPageLogoParams{WorkspaceID: who.WorkspaceID, ID: id, Logo: db.Array(image), UpdatedAt: tx.Now})
}

// Logo is a page's logo, or empty.
func (s *Service) Logo(ctx context.Context, p *Page) ([]byte, error) {
	if !p.HasLogo {
		return nil, nil
	}
	image, err := s.Store.PageLogo(ctx, p.WorkspaceID, p.ID)
	return image, db.OrNotFound(err, "status page")
}
