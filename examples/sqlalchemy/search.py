"""A similarity search through SQLAlchemy's ORM.  PGHOST and the like name the server."""

from collections.abc import Iterable

import numpy as np
from sqlalchemy import Column, Index, Integer, create_engine, select, text
from sqlalchemy.orm import Session, declarative_base
from sqlalchemy.sql import Select

from hbivec_type import Hbivec

Base = declarative_base()
engine = create_engine("postgresql+psycopg2://", future=True)


class Document(Base):
    __tablename__ = "documents"
    __table_args__ = (Index("documents_embedding", "embedding", postgresql_using="hbi",
                            postgresql_ops={"embedding": "hbivec_cosine_ops"}),)

    id = Column(Integer, primary_key=True)
    tenant = Column(Integer, nullable=False, index=True)
    embedding = Column(Hbivec(64), nullable=False)


def most_similar(embedding: Iterable[float], tenant: int, threshold: float) -> Select:
    score = (1 - Document.embedding.cosine_distance(embedding)).label("score")
    return (select(Document, score)
            .where(Document.tenant == tenant, score > threshold)
            .order_by(score.desc(), Document.id)
            .limit(5))


def main() -> None:
    embeddings = np.random.default_rng(1).standard_normal((10_000, 64), dtype=np.float32)
    embeddings[[4000, 8000]] = embeddings[0]  # copies, whose scores tie

    with Session(engine) as session, session.begin():
        session.execute(text("CREATE EXTENSION IF NOT EXISTS mmidx"))
        Base.metadata.create_all(session.connection())
        session.add_all(Document(id=number, tenant=number % 4, embedding=embedding)
                        for number, embedding in enumerate(embeddings))
        session.flush()
        session.execute(text("ANALYZE documents"))

        for document, score in session.execute(most_similar(embeddings[0], 0, 0.35)):
            print(document.id, score)


if __name__ == "__main__":
    main()
