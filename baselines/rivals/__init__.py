"""The paper's rivals. Each gives every UE one pilot, and leaves the links to the rules or its own paper."""
